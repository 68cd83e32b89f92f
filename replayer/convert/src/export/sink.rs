//! Writes real and fake calls on the thread of the call that is being exported.

use std::io::{self, Write};
use std::rc::Rc;

use gltap_apitrace::{Call, Function, Value, Writer};
use gltap_registry::Command;
use gltap_trace::Location;

pub struct Sink<W> {
    writer: Writer<W>,
    /// By `Command as usize`.
    functions: Vec<Option<Rc<Function>>>,
    memcpy: Rc<Function>,
    pub thread: u64,
    pub calls: u64,
}

impl<W: Write> Sink<W> {
    pub fn new(output: W, executable: &str) -> io::Result<Self> {
        let params = ["dest", "src", "n"].map(str::to_owned).into();
        Ok(Self {
            writer: Writer::new(output, &[("process.name", executable)])?,
            functions: vec![None; Command::COUNT],
            memcpy: Rc::new(Function { name: "memcpy".to_owned(), params }),
            thread: 0,
            calls: 0,
        })
    }

    pub fn real(
        &mut self,
        call: &gltap_trace::Call<'_>,
        args: Vec<Value>,
        backtrace: Vec<Rc<Location>>,
    ) -> io::Result<()> {
        let (function, result) = (self.function(call.command), super::arguments::result(call));
        let (fake, unfinished) = (call.synthetic, call.unfinished);
        self.write(Call { function, args, result, backtrace, fake, unfinished, thread: 0 })
    }

    /// A call of the window system, in place of the program's own.
    pub fn stand_in(
        &mut self,
        command: Command,
        args: Vec<Value>,
        result: Option<Value>,
    ) -> io::Result<()> {
        let function = self.function(command);
        self.write(Call { function, args, result, ..Call::default() })
    }

    pub fn fake(
        &mut self,
        command: Command,
        args: Vec<Value>,
        result: Option<Value>,
    ) -> io::Result<()> {
        let function = self.function(command);
        self.write(Call { function, args, result, fake: true, ..Call::default() })
    }

    pub fn memcpy(&mut self, address: u64, bytes: &[u8]) -> io::Result<()> {
        let len = Value::Integer(bytes.len() as i128);
        let args = vec![Value::Pointer(address), Value::Blob(bytes.into()), len];
        self.write(Call { function: self.memcpy.clone(), args, fake: true, ..Call::default() })
    }

    pub fn finish(self) -> io::Result<W> {
        self.writer.finish()
    }

    fn write(&mut self, call: Call) -> io::Result<()> {
        self.calls += 1;
        self.writer.write(&Call { thread: self.thread, ..call })
    }

    fn function(&mut self, command: Command) -> Rc<Function> {
        let describe = || {
            let params = command.signature().params.iter().map(|param| param.name.to_owned());
            Rc::new(Function { name: command.name().to_owned(), params: params.collect() })
        };
        self.functions[command as usize].get_or_insert_with(describe).clone()
    }
}
