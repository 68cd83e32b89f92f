//! The selected call, with all that is known just after it.

use gltap_gl::buffer::Buffer;
use gltap_gl::draw::Draw;
use gltap_gl::{Current, Machine};
use gltap_trace::{CallHeader, CallIndex, FrameIndex};

use crate::calls::value;
use crate::command::BufferKey;
use crate::index::{Index, Touch};
use crate::seek::Visit;
use crate::state::{self, Entry};
use crate::text::Text;

pub(crate) struct Moment {
    pub call: CallIndex,
    pub frame: FrameIndex,
    pub header: CallHeader,
    /// Each parameter's name with its argument, and last the result.
    pub arguments: Vec<(&'static str, Text)>,
    pub errors: Vec<String>,
    pub draw: Option<Draw>,
    pub machine: Machine,
    pub state: Vec<Entry>,
    /// These two are empty until the trace is indexed. Findings are places in the report.
    pub findings: Vec<usize>,
    pub touches: Vec<(BufferKey, Touch)>,
}

impl Moment {
    pub fn new(visit: &Visit<'_>, index: Option<&Index>) -> Self {
        let call = &visit.call;
        let params = call.command.signature().params.iter().enumerate();
        let arguments =
            params.map(|(place, param)| (param.name, call.argument_text(place).to_string()));
        let result = call.result_text().map(|result| ("returns", result.to_string()));
        let this_call = call.index.0..call.index.0 + 1;
        let (mut findings, mut touches) = (Vec::new(), Vec::new());
        if let Some(index) = index {
            findings.extend(index.findings_in(this_call.clone()).map(|(place, _)| place));
            findings.dedup();
            let mut keys: Vec<_> =
                index.logs.touched.range(this_call.clone()).map(|[_, key]| key).collect();
            keys.sort_unstable();
            keys.dedup();
            for key in keys.into_iter().map(|key| BufferKey(key as u32)) {
                touches.extend(index.touches(key, this_call.clone()).map(|touch| (key, touch)));
            }
        }
        Self {
            findings,
            touches,
            call: call.index,
            frame: call.frame,
            header: *call.header,
            arguments: arguments.chain(result).map(|(name, text)| (name, value(&text))).collect(),
            errors: visit.outcome.errors.iter().map(ToString::to_string).collect(),
            draw: visit.draw().cloned(),
            machine: visit.after.clone(),
            state: state::entries(visit),
        }
    }

    /// The context that the call was made in.
    pub fn current(&self) -> Option<Current<'_>> {
        self.machine.context(self.header.context?)
    }

    pub fn buffer(&self, key: BufferKey) -> Option<&Buffer> {
        let mut buffers = self.machine.objects.buffers.iter();
        buffers.find(|(id, _)| id.serial() == key.0).map(|(_, buffer)| buffer)
    }
}
