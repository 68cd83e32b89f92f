// Runs inside the program. Loads the interposer, and has Gum send each GL entry point to its wrapper.

// Innermost first: libGL's GLX functions call those of libGLX.
const LIBRARIES = /^lib(GLX|EGL|OpenGL|GLESv2|GLESv1_CM|GL)\.so/;
const ORDER = ["GLX", "EGL", "OpenGL", "GLESv2", "GLESv1_CM", "GL"];
const FINDERS = { glXGetProcAddressARB: "glX", eglGetProcAddress: "egl" };

// Every address at which a program may call a command, the one nearest to the driver first.
function entryPoints(libraries, finders, name) {
  const system = ["glX", "egl"].find((prefix) => name.startsWith(prefix));
  const text = Memory.allocUtf8String(name);
  const found = finders.filter((finder) => !system || finder.prefix === system).map((finder) => finder.call(text));
  const exported = libraries.map((library) => library.exports.get(name));
  return [...found, ...exported].filter((address) => address && !address.isNull());
}

// Gives the address that calls the original. Gum's checks turn down some of GLVND's stubs, and
// functions that open with a call, though nothing jumps into the first bytes of either.
function redirect(entry, wrapper) {
  try {
    return Interceptor.replaceFast(entry, wrapper);
  } catch {
    return Interceptor.replaceFast({ target: entry, relocation: "forced" }, wrapper);
  }
}

function hook(interposer, modules) {
  const rank = (module) => ORDER.indexOf(module.name.match(LIBRARIES)[1]);
  const libraries = modules
    .sort((first, second) => rank(first) - rank(second))
    .map((module) => ({ exports: new Map(module.enumerateExports().map((each) => [each.name, each.address])) }));
  const finders = Object.entries(FINDERS).flatMap(([name, prefix]) => {
    const address = libraries.map((library) => library.exports.get(name)).find(Boolean);
    return address ? [{ prefix, call: new NativeFunction(address, "pointer", ["pointer"]) }] : [];
  });
  const targetOf = new NativeFunction(interposer.getExportByName("gltap_target"), "pointer", ["pointer"]);
  const commands = interposer
    .enumerateExports()
    .map(({ name, address }) => ({ name, wrapper: address, target: targetOf(Memory.allocUtf8String(name)) }))
    .filter(({ target }) => !target.isNull())
    .map((command) => ({ ...command, entries: entryPoints(libraries, finders, command.name) }));

  // Hooks take effect when the script next calls out, so each has its target by then.
  const originals = new Map();
  const missed = new Set();
  for (const { name, wrapper, target, entries } of commands) {
    for (const entry of entries) {
      const key = entry.toString();
      try {
        if (!originals.has(key)) originals.set(key, redirect(entry, wrapper));
      } catch {
        originals.set(key, entry);
        missed.add(name);
      }
    }
    if (entries.length > 0) target.writePointer(originals.get(entries[0].toString()));
  }
  if (missed.size > 0) console.log(`Gum could not hook these, so calls may be missing: ${[...missed].join(", ")}.`);
}

// Gives the reason if it cannot be done.
function install(path, socket) {
  const modules = Process.enumerateModules();
  const libraries = modules.filter((module) => LIBRARIES.test(module.name));
  const loaded = modules.find((module) => module.name.startsWith("libgltap"));
  if (libraries.length === 0) return "it has loaded no OpenGL library; check the process id, or wait until it draws";
  if (loaded && !loaded.name.startsWith(path.split("/").pop())) {
    return "gltap record, or another version of gltap, is already in it; start the program again";
  }
  const interposer = loaded || Module.load(path);
  new NativeFunction(interposer.getExportByName("gltap_connect"), "void", ["pointer"])(Memory.allocUtf8String(socket));
  if (!loaded) hook(interposer, libraries);
  return null;
}

rpc.exports = { install };
