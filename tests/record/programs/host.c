// Links no GL. Prints what the loader answers, and runs a plugin.
//
//     host PLUGIN local|deep
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

static void probe(const char *scope, void *handle, const char *name) {
    int found = dlsym(handle, name) != NULL;
    int failed = dlerror() != NULL;
    printf("%s in %s: found %d, error %d\n", name, scope, found, failed);
}

int main(int argc, char **argv) {
    probe("all", RTLD_DEFAULT, "glClear");
    probe("all", RTLD_DEFAULT, "eglGetProcAddress");
    probe("the next", RTLD_NEXT, "glXSwapBuffers");
    probe("the next", RTLD_NEXT, "puts");
    probe("the program", dlopen(NULL, RTLD_NOW), "glClear");
    void *plugin = dlopen(argv[1], RTLD_LAZY | (strcmp(argv[2], "deep") == 0 ? RTLD_DEEPBIND : 0));
    if (!plugin || dlerror()) return 2;
    probe("the plugin", plugin, "glClear");
    probe("the plugin", plugin, "glXSwapBuffers");
    probe("the plugin", plugin, "glNoSuchCommand");
    probe("all", RTLD_DEFAULT, "glClear");
    return ((int (*)(void))dlsym(plugin, "main"))();
}
