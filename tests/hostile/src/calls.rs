//! Changes the calls of a trace, so that most stay plausible and get past the first checks.

use std::sync::LazyLock;

use gltap_registry::facts::{ContextId, ContextInfo, Fact, Profile, Surface};
use gltap_registry::{Api, Command, Param, Scalar, Type, enum_name};
use gltap_trace::{CallHeader, Ending, PartKind, Process, Script, ThreadId, Timing, Trace, Writer};

use crate::{Chooser, shader};

/// Longer traces are cut, to keep each run short.
const MOST_CALLS: usize = 1500;

#[derive(Clone)]
struct Planned {
    header: CallHeader,
    args: Vec<u64>,
    parts: Vec<(PartKind, Vec<u8>)>,
}

static SEED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let script = Script::new().fact(&context(1, Profile::Compatibility)).fact(&surfaces(1, 8));
    script.calls(include_str!("valid.calls")).into_bytes()
});

static VALID: LazyLock<Vec<Planned>> = LazyLock::new(|| decode(&SEED).expect("the seed is sound"));

static COMMANDS: LazyLock<Vec<Command>> = LazyLock::new(|| {
    Command::all().iter().copied().filter(|command| gltap_gl::family(*command).is_some()).collect()
});

static ENUMERANTS: LazyLock<Vec<u32>> = LazyLock::new(|| {
    (0..0x9400).filter(|value| enum_name(Api::Gl, None, *value).is_some()).collect()
});

pub fn seed() -> Vec<u8> {
    SEED.clone()
}

pub fn change(file: &[u8], chooser: &mut Chooser) -> Option<Vec<u8>> {
    let mut editor = Editor { calls: decode(file)?, chooser };
    // Programs open with hundreds of these.
    let is_dull = |name: &str| name == "glGetStringi" || name.contains("GetProcAddress");
    editor.calls.retain(|call| !is_dull(call.header.command.name()));
    for _ in 0..editor.chooser.any(&[2, 8, 20, 50, 120]) {
        editor.edit();
    }
    let mut writer = Writer::new(Vec::new(), &Process::default()).ok()?;
    for call in editor.calls.iter().take(MOST_CALLS) {
        let parts: Vec<_> = call.parts.iter().map(|(kind, bytes)| (*kind, &bytes[..])).collect();
        writer.write_call(&call.header, &call.args, &parts).ok()?;
    }
    writer.finish(&Ending::default()).ok()
}

fn decode(file: &[u8]) -> Option<Vec<Planned>> {
    let (mut calls, mut all) = (Trace::from_bytes(file.to_vec()).ok()?.calls(), Vec::new());
    while let Some(call) = calls.next_call().ok()?.filter(|_| all.len() < MOST_CALLS) {
        let parts = call.parts().map(|part| (part.kind, part.data.bytes().into_owned())).collect();
        all.push(Planned { header: *call.header, args: call.raw_args.to_vec(), parts });
    }
    Some(all)
}

fn context(id: u32, profile: Profile) -> Fact {
    Fact::Context(Box::new(ContextInfo {
        context: ContextId(id),
        share_group: ContextId(1),
        profile,
        version: [4, 6],
        version_string: "4.6 Mesa".into(),
        ..ContextInfo::default()
    }))
}

fn surfaces(id: u32, side: u32) -> Fact {
    let surface = Some(Surface {
        handle: 1,
        width: side,
        height: side,
        color_bits: [8; 4],
        depth_bits: 24,
        ..Surface::default()
    });
    Fact::Surfaces { context: ContextId(id), draw: surface, read: surface }
}

struct Editor<'a> {
    calls: Vec<Planned>,
    chooser: &'a mut Chooser,
}

impl Editor<'_> {
    fn edit(&mut self) -> Option<()> {
        // By its command first, or the queries that programs open with would get most changes.
        let mut commands: Vec<_> = self.calls.iter().map(|call| call.header.command).collect();
        commands.sort_unstable_by_key(|command| *command as usize);
        commands.dedup();
        commands.retain(|it| gltap_gl::family(*it).is_some() || self.chooser.one_in(4));
        let command = *self.chooser.any_mut(&mut commands)?;
        let at = self.chooser.find(&self.calls, |call| call.header.command == command)?;
        let mut call = self.calls[at].clone();
        // A changed copy leaves what later calls depend on in place.
        let mut adds = self.chooser.one_in(2);
        match self.chooser.below(20) {
            0 | 1 => self.chooser.rearrange(&mut self.calls),
            2 => self.change_header(&mut call.header),
            3 => call.parts.push(self.new_part()),
            4 => return self.change_fact(),
            5 | 6 => self.change_part(&mut call),
            7 => {
                call = self.chooser.any(&VALID);
                (call.header.context, adds) = (self.calls[at].header.context, true);
            }
            8 => (call, adds) = (self.like(&call, Command::eglSwapBuffers), true),
            9..13 => {
                let family = gltap_gl::family(command).filter(|_| !self.chooser.one_in(3));
                let is_kin = |it: &Command| family.is_none() || gltap_gl::family(*it) == family;
                let command = COMMANDS[self.chooser.find(&COMMANDS, is_kin)?];
                (call, adds) = (self.like(&call, command), true);
            }
            _ => (0..self.chooser.any(&[1, 1, 2, 3])).for_each(|_| {
                let place = self.chooser.below(call.args.len());
                self.change_argument(&mut call, place);
            }),
        }
        let (at, later) = (at.min(self.calls.len()), self.chooser.one_in(4));
        let start = at + if adds && later { self.chooser.below(self.calls.len() - at) } else { 0 };
        let start = (start + usize::from(adds)).min(self.calls.len());
        self.calls.splice(start..(start + usize::from(!adds)).min(self.calls.len()), [call]);
        Some(())
    }

    fn change_header(&mut self, header: &mut CallHeader) {
        let [a, b] = [(); 2].map(|()| self.chooser.number() as u64);
        match self.chooser.below(7) {
            0 => header.context = Some(ContextId(a as u32 % 4)).filter(|id| id.0 != 0),
            1 => header.thread = ThreadId(a as u32),
            2 => header.timing = Some(Timing { start_us: a, duration_us: b }),
            3 => header.overhead_us = a >> 2,
            4 => header.unfinished ^= true,
            5 => header.synthetic ^= true,
            _ => header.result = self.chooser.beside(header.result),
        }
    }

    /// A call of `command`, with the arguments that `model` or others pass under the same names.
    fn like(&mut self, model: &Planned, command: Command) -> Planned {
        let params = command.signature().params;
        let header = CallHeader { command, result: self.chooser.number() as u64, ..model.header };
        let mut call = Planned { header, args: vec![0; params.len()], parts: Vec::new() };
        for (place, param) in params.iter().enumerate() {
            let own = model.header.command.param_index(param.name).map(|at| model.args[at]);
            match own.or_else(|| self.given(param)).filter(|_| matches!(param.ty, Type::Value(_))) {
                Some(value) => call.args[place] = value,
                None => self.change_argument(&mut call, place),
            }
        }
        call
    }

    /// What some call passes under this name.
    fn given(&mut self, param: &Param) -> Option<u64> {
        let passed = |call: &Planned| Some(call.args[call.header.command.param_index(param.name)?]);
        let mut given: Vec<u64> = self.calls.iter().filter_map(passed).collect();
        if given.is_empty() || self.chooser.one_in(4) {
            given.extend(VALID.iter().filter_map(passed));
        }
        given.sort_unstable();
        given.dedup();
        self.chooser.any_mut(&mut given).copied()
    }

    fn value(&mut self, param: &Param, old: u64) -> u64 {
        let near = self.chooser.beside(old);
        match (param.ty.scalar(), self.chooser.below(8)) {
            (Scalar::F32, 1..) => (self.chooser.real() as f32).to_bits().into(),
            (Scalar::F64, 1..) => self.chooser.real().to_bits(),
            (Scalar::Enum, 1..4) => {
                let fits = |it: &u32| param.group.is_none_or(|group| group.name_of(*it).is_some());
                self.chooser.find(&ENUMERANTS, fits).map_or(near, |at| ENUMERANTS[at].into())
            }
            (Scalar::Enum, 4..7) | (_, 1) => self.given(param).unwrap_or(near),
            (Scalar::Bitfield, 2..6) => old ^ 1 << self.chooser.below(12),
            (Scalar::I32, 1..) => near as i32 as u64,
            (Scalar::U32 | Scalar::Bitfield, 1..) => near as u32 as u64,
            _ => near,
        }
    }

    fn change_argument(&mut self, call: &mut Planned, place: usize) {
        let Some(param) = call.header.command.signature().params.get(place) else { return };
        let kind = PartKind::Argument(place as u8);
        call.parts.retain(|part| part.0 != kind);
        if matches!(param.ty, Type::Value(_)) || self.chooser.one_in(4) {
            call.args[place] = self.value(param, call.args[place]);
            return;
        }
        let size = param.ty.scalar().stored_bytes();
        let elements =
            (0..self.chooser.any(&[0, 1, 2, 4, 16, 16, 64])).map(|_| self.value(param, 1));
        let bytes = elements.flat_map(|raw| raw.to_le_bytes().into_iter().take(size));
        call.parts.push((kind, bytes.collect()));
    }

    fn change_part(&mut self, call: &mut Planned) {
        let is_shader = call.header.command.name().contains("Source");
        let Some((kind, bytes)) = self.chooser.any_mut(&mut call.parts) else { return };
        match kind {
            PartKind::MapWrite { offset, .. } | PartKind::MapContents { offset, .. } => {
                *offset = self.chooser.beside(*offset as u64) as i64
            }
            PartKind::ClientMemory { address } => *address = self.chooser.beside(*address),
            PartKind::Fact => {}
            _ if is_shader => *bytes = shader::change(bytes, self.chooser).unwrap_or_default(),
            _ => self.chooser.change_bytes(bytes),
        }
    }

    fn change_fact(&mut self) -> Option<()> {
        let parts = self.calls.iter_mut().flat_map(|call| &mut call.parts);
        let mut facts: Vec<_> = parts.filter(|part| part.0 == PartKind::Fact).collect();
        let (_, bytes) = self.chooser.any_mut(&mut facts)?;
        let mut fact = serde_json::from_slice(bytes).ok()?;
        (0..self.chooser.few()).for_each(|_| self.chooser.change_json(&mut fact));
        if serde_json::from_value::<Fact>(fact.clone()).is_ok() {
            *bytes = serde_json::to_vec(&fact).ok()?;
        }
        Some(())
    }

    fn new_part(&mut self) -> (PartKind, Vec<u8>) {
        let maps = |call: &Planned| call.header.command.name().starts_with("glMap");
        let map = self.chooser.find(&self.calls, maps).map(|at| self.calls[at].header.result);
        let (offset, id) = (self.chooser.number(), self.chooser.any(&[1, 1, 2]));
        let address = map.unwrap_or(offset as u64);
        let bytes = vec![offset as u8; self.chooser.any(&[0, 1, 4, 64, 300])];
        let fact = match self.chooser.below(8) {
            0 | 1 => return (PartKind::MapWrite { address, offset }, bytes),
            2 => return (PartKind::MapContents { address, offset }, bytes),
            3 => return (PartKind::ClientMemory { address: offset as u64 }, bytes),
            4 => return (PartKind::CheckpointImage, bytes),
            5 => Fact::ContextDestroyed { context: ContextId(id) },
            6 => surfaces(id, offset as u32),
            _ => {
                context(id, self.chooser.any(&[Profile::Compatibility, Profile::Core, Profile::Es]))
            }
        };
        (PartKind::Fact, serde_json::to_vec(&fact).expect("facts are plain data"))
    }
}
