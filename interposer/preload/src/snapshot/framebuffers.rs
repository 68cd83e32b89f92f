//! Renderbuffers, framebuffers and queries.

use gltap_registry::Command::*;
use gltap_registry::gl::*;

use super::textures::with_bound;
use super::{STAND_IN, Snapshot, ask, number, put};
use crate::driver::{self, call};

const DEFAULTS: [u32; 4] = [
    FRAMEBUFFER_DEFAULT_WIDTH,
    FRAMEBUFFER_DEFAULT_HEIGHT,
    FRAMEBUFFER_DEFAULT_LAYERS,
    FRAMEBUFFER_DEFAULT_SAMPLES,
];
const COUNTERS: [u32; 6] = [
    SAMPLES_PASSED,
    ANY_SAMPLES_PASSED,
    ANY_SAMPLES_PASSED_CONSERVATIVE,
    PRIMITIVES_GENERATED,
    TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN,
    TIME_ELAPSED,
];

impl Snapshot<'_> {
    pub(super) fn renderbuffers(self) {
        let bound = driver::integer(RENDERBUFFER_BINDING);
        for renderbuffer in
            self.objects([glGenRenderbuffers, glDeleteRenderbuffers, glIsRenderbuffer])
        {
            call!(glBindRenderbuffer(RENDERBUFFER, renderbuffer));
            put!(self, glBindRenderbuffer(RENDERBUFFER, renderbuffer));
            let [samples, format, width, height] = [
                RENDERBUFFER_SAMPLES,
                RENDERBUFFER_INTERNAL_FORMAT,
                RENDERBUFFER_WIDTH,
                RENDERBUFFER_HEIGHT,
            ]
            .map(|pname| number(glGetRenderbufferParameteriv, &[RENDERBUFFER, pname]));
            match (width, samples) {
                (0, _) => {}
                (_, 0) => {
                    put!(self, glRenderbufferStorage(RENDERBUFFER, format, width, height));
                    self.renderbuffer_contents(renderbuffer, format, [width, height]);
                }
                _ => put!(
                    self,
                    glRenderbufferStorageMultisample(RENDERBUFFER, samples, format, width, height)
                ),
            }
            self.label(RENDERBUFFER, renderbuffer);
        }
        call!(glBindRenderbuffer(RENDERBUFFER, bound));
    }

    /// No call reads or fills a renderbuffer, so its contents pass through a texture of ours.
    fn renderbuffer_contents(self, renderbuffer: u32, format: u32, [width, height]: [u32; 2]) {
        if !self.features().copy_images || self.thread.settings.no_pixels {
            return;
        }
        let (mut texture, bound) = (0u32, driver::integer(TEXTURE_BINDING_2D));
        call!(glGenTextures(1, &mut texture));
        call!(glBindTexture(TEXTURE_2D, texture));
        driver::take_error();
        call!(glTexStorage2D(TEXTURE_2D, 1, format, width, height));
        let (own, ours) =
            ([renderbuffer, RENDERBUFFER, 0, 0, 0, 0], [texture, TEXTURE_2D, 0, 0, 0, 0]);
        let words: Vec<u64> =
            [&own[..], &ours, &[width, height, 1]].concat().into_iter().map(u64::from).collect();
        driver::invoke(glCopyImageSubData, &words);
        if driver::take_error() == NO_ERROR {
            let stand_in = [STAND_IN, TEXTURE_2D, 0, 0, 0, 0];
            put!(self, glGenTextures(1, &stand_in[..1]));
            put!(self, glBindTexture(TEXTURE_2D, STAND_IN));
            self.texture(TEXTURE_2D, texture);
            self.put_words(glCopyImageSubData, &[&stand_in, &own, &[width, height, 1]], None);
            put!(self, glDeleteTextures(1, &stand_in[..1]));
        }
        call!(glBindTexture(TEXTURE_2D, bound));
        call!(glDeleteTextures(1, &texture));
    }

    pub(super) fn framebuffers(self) {
        if !self.features().framebuffers {
            return;
        }
        let [draw, read] =
            [DRAW_FRAMEBUFFER_BINDING, READ_FRAMEBUFFER_BINDING].map(driver::integer);
        let bind = |target: u32, framebuffer: u32| {
            call!(glBindFramebuffer(target, framebuffer));
            put!(self, glBindFramebuffer(target, framebuffer));
        };
        for framebuffer in self.objects([glGenFramebuffers, glDeleteFramebuffers, glIsFramebuffer])
        {
            bind(FRAMEBUFFER, framebuffer);
            let colors = (0..number(glGetIntegerv, &[MAX_COLOR_ATTACHMENTS]).max(1))
                .map(|at| COLOR_ATTACHMENT0 + at);
            colors
                .chain([DEPTH_ATTACHMENT, STENCIL_ATTACHMENT])
                .for_each(|point| self.attachment(point));
            for pname in DEFAULTS {
                if let value @ 1.. = number(glGetFramebufferParameteriv, &[FRAMEBUFFER, pname]) {
                    put!(self, glFramebufferParameteri(FRAMEBUFFER, pname, value));
                }
            }
            let buffers = (0..number(glGetIntegerv, &[MAX_DRAW_BUFFERS]))
                .map(|at| driver::integer(DRAW_BUFFER0 + at));
            let buffers: Vec<u32> = buffers.collect();
            if self.features().read_framebuffer {
                put!(self, glDrawBuffers(buffers.len(), &buffers[..]));
                put!(self, glReadBuffer(driver::integer(READ_BUFFER)));
            }
            self.label(FRAMEBUFFER, framebuffer);
        }
        bind(FRAMEBUFFER, 0);
        if !self.features().is_es() && driver::integer(DOUBLEBUFFER) != 0 {
            put!(self, glDrawBuffer(driver::integer(DRAW_BUFFER)));
            put!(self, glReadBuffer(driver::integer(READ_BUFFER)));
        }
        bind(FRAMEBUFFER, draw);
        if self.features().read_framebuffer {
            bind(READ_FRAMEBUFFER, read);
        }
        put!(self, glBindRenderbuffer(RENDERBUFFER, driver::integer(RENDERBUFFER_BINDING)));
    }

    fn attachment(self, point: u32) {
        let get =
            |pname| number(glGetFramebufferAttachmentParameteriv, &[FRAMEBUFFER, point, pname]);
        let name = get(FRAMEBUFFER_ATTACHMENT_OBJECT_NAME);
        match get(FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) {
            RENDERBUFFER if call!(glIsRenderbuffer(name)) != 0 => {
                put!(self, glFramebufferRenderbuffer(FRAMEBUFFER, point, RENDERBUFFER, name));
            }
            TEXTURE if call!(glIsTexture(name)) != 0 => {
                let level = get(FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL);
                match with_bound(name, |target| target) {
                    _ if get(FRAMEBUFFER_ATTACHMENT_LAYERED) != 0 => {
                        put!(self, glFramebufferTexture(FRAMEBUFFER, point, name, level));
                    }
                    Some(TEXTURE_1D) => put!(
                        self,
                        glFramebufferTexture1D(FRAMEBUFFER, point, TEXTURE_1D, name, level)
                    ),
                    Some(TEXTURE_CUBE_MAP) => {
                        let face = get(FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE);
                        put!(self, glFramebufferTexture2D(FRAMEBUFFER, point, face, name, level));
                    }
                    Some(target @ (TEXTURE_2D | TEXTURE_RECTANGLE | TEXTURE_2D_MULTISAMPLE)) => {
                        put!(self, glFramebufferTexture2D(FRAMEBUFFER, point, target, name, level));
                    }
                    _ => {
                        let layer = get(FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER);
                        put!(
                            self,
                            glFramebufferTextureLayer(FRAMEBUFFER, point, name, level, layer)
                        );
                    }
                }
            }
            _ => {}
        }
    }

    /// A query exists once it has been begun, and one may be open across a swap.
    pub(super) fn queries(self) {
        let active =
            COUNTERS.map(|target| (target, number(glGetQueryiv, &[target, CURRENT_QUERY])));
        for query in self.objects([glGenQueries, glDeleteQueries, glIsQuery]) {
            match ask::<u32>(glGetQueryObjectuiv, &[query, QUERY_TARGET]) {
                Some([TIMESTAMP, ..]) => put!(self, glQueryCounter(query, TIMESTAMP)),
                Some([target, ..]) => {
                    put!(self, glBeginQuery(target, query));
                    put!(self, glEndQuery(target));
                }
                None => {}
            }
        }
        for (target, query) in active.into_iter().filter(|(_, query)| *query != 0) {
            put!(self, glBeginQuery(target, query));
        }
    }
}
