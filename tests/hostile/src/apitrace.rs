//! Changes the values of an apitrace file, or its bytes under the compression.

use std::rc::Rc;

use gltap_apitrace::{Call, Function, Reader, Value, Writer};
use gltap_registry::Command;
use gltap_trace::Trace;

use crate::{Chooser, calls, shader};

const MOST_CALLS: usize = 1500;

pub fn seed() -> Vec<u8> {
    let (trace, mut file) = (Trace::from_bytes(calls::seed()).expect("it is sound"), Vec::new());
    gltap_convert::export(&trace, &mut file, &mut |_, _| {}).expect("it is sound");
    file
}

pub fn read(file: &[u8]) -> bool {
    let on_disk = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    std::fs::write(&on_disk, file).expect("there is room");
    let mut imported = Vec::new();
    let is_imported = gltap_convert::import(on_disk.path(), &mut imported, &mut |_, _| {}).is_ok();
    if is_imported {
        let trace = Trace::from_bytes(imported).expect("an imported trace opens");
        assert_eq!(gltap_analysis::analyze(&trace, &Default::default()).calls, trace.call_count());
    }
    is_imported
}

pub fn change(file: &[u8], chooser: &mut Chooser) -> Option<Vec<u8>> {
    let mut calls: Vec<_> = Reader::new(file, file.len() as u64).ok()?.take(MOST_CALLS).collect();
    calls.retain(|call| call.function.name != "glGetStringi" || chooser.one_in(16));
    for _ in 0..chooser.any(&[2, 8, 20, 50]) {
        let call = chooser.any_mut(&mut calls)?;
        match chooser.below(10) {
            0 => chooser.rearrange(&mut calls),
            1 => (call.thread, call.fake) = (chooser.any(&[0, 1, u64::MAX]), chooser.one_in(2)),
            2 => change_value(call.result.get_or_insert_default(), chooser),
            3 | 4 => rename(call, chooser),
            _ => {
                chooser.any_mut(&mut call.args).into_iter().for_each(|it| change_value(it, chooser))
            }
        }
    }
    let mut writer = Writer::new(Vec::new(), &[]).ok()?;
    calls.iter().try_for_each(|call| writer.write(call)).ok()?;
    let mut file = writer.finish().ok()?;
    match chooser.below(8) {
        0 => chooser.change_bytes(&mut file),
        1 | 2 => {
            // The only block of Snappy follows the signature and its length.
            let mut stream = snap::raw::Decoder::new().decompress_vec(file.get(6..)?).ok()?;
            chooser.change_bytes(&mut stream);
            file = zstd::bulk::compress(&stream, 1).ok()?;
        }
        _ => {}
    }
    Some(file)
}

/// Makes it a call of another function, mostly of one whose name starts alike.
fn rename(call: &mut Call, chooser: &mut Chooser) {
    let start = call.function.name.get(..chooser.any(&[2, 3, 6])).unwrap_or_default();
    let start = chooser.any(&[start, start, "egl", "glX", "glGet"]);
    let kin = chooser.find(Command::all(), |command| command.name().starts_with(start));
    let other = chooser.any(&["memcpy", "wglCreateContext", "wglMakeCurrent", "wglSwapBuffers"]);
    let name = kin.filter(|_| !chooser.one_in(8)).map_or(other, |at| Command::all()[at].name());
    call.args.resize(call.args.len().max(chooser.below(7)), Value::Integer(1));
    let params = vec![String::new(); call.args.len()];
    call.function = Rc::new(Function { name: name.into(), params });
}

fn change_value(value: &mut Value, chooser: &mut Chooser) {
    let number = chooser.beside(value.bits());
    match (value, chooser.below(8)) {
        (value, 0) => {
            *value = chooser.any(&[
                Value::Null,
                Value::Pointer(number),
                Value::Blob(vec![1; number as usize % 300]),
                Value::String("4.6 é".into()),
                Value::Array(vec![value.clone(); number as usize % 9]),
            ])
        }
        (Value::Array(items), 1 | 2) => chooser.rearrange(items),
        (Value::Array(items), _) => {
            chooser.any_mut(items).into_iter().for_each(|item| change_value(item, chooser))
        }
        (Value::String(text), _) => *text = shader::change(text, chooser).unwrap_or_default(),
        (Value::Blob(bytes), _) => chooser.change_bytes(bytes),
        (value @ (Value::Float(_) | Value::Double(_)), _) => *value = Value::Double(chooser.real()),
        (value, _) => *value = Value::Integer((number as i64).into()),
    }
}
