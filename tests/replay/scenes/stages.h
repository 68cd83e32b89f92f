// The other stages, what shaders write, transform feedback, queries, and a second context.
#pragma once

#include "scene.h"

static void stages(void) {
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, COVER_VERTEX);
    attach(program, GL_TESS_EVALUATION_SHADER, GLSL(
        layout(triangles) in;
        void main() { gl_Position = vec4(2 * gl_TessCoord.xy - 1, 0, 1); }));
    attach(program, GL_GEOMETRY_SHADER, GLSL(
        layout(triangles) in;
        layout(triangle_strip, max_vertices = 3) out;
        out vec4 shade;
        void main() {
            for (int corner = 0; corner < 3; corner++) {
                shade = abs(gl_in[0].gl_Position + gl_in[1].gl_Position + gl_in[2].gl_Position) / 3;
                gl_Position = gl_in[corner].gl_Position;
                EmitVertex();
            }
        }));
    attach(program, GL_FRAGMENT_SHADER, COLORED_FRAGMENT);
    link_and_use(program);
    glPatchParameterfv(GL_PATCH_DEFAULT_OUTER_LEVEL, (float[]){2, 3, 4, 1});
    next_tile();
    glDrawArrays(GL_PATCHES, 0, 3);

    // A dispatch writes an image, and the command that draws it.
    GLuint texture = new_texture(GL_TEXTURE_2D), zero[4] = {0}, count;
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 8, 8);
    glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_WRITE_ONLY, GL_RGBA8);
    GLuint command = new_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof zero, zero, GL_DYNAMIC_COPY);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, command);
    glBindBufferRange(GL_ATOMIC_COUNTER_BUFFER, 0, new_buffer(GL_ATOMIC_COUNTER_BUFFER, 16, zero, GL_DYNAMIC_READ), 4, 4);
    use_compute_program(GLSL(
        layout(local_size_x = 4, local_size_y = 4) in;
        layout(rgba8) writeonly uniform image2D image;
        layout(binding = 0) uniform atomic_uint invocations;
        layout(binding = 0) buffer Command { uvec4 command; };
        void main() {
            imageStore(image, ivec2(gl_GlobalInvocationID), vec4(gl_GlobalInvocationID, 7) / 7);
            atomicCounterIncrement(invocations);
            command = uvec4(4, 1, 0, 0);
        }));
    glDispatchCompute(2, 2, 1);
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    glGetBufferSubData(GL_ATOMIC_COUNTER_BUFFER, 4, 4, &count);
    require(count == 64, "count the invocations");
    use_color("uniform sampler2D image;", "texture(image, at)");
    next_tile();
    glDrawArraysIndirect(GL_TRIANGLE_STRIP, NULL);
    next_tile();
    glDrawArraysIndirect(GL_LINE_LOOP, NULL);
    end_frame();
}

static void feedback_and_queries(void) {
    GLuint program = glCreateProgram(), feedback, queries[3], result;
    attach(program, GL_VERTEX_SHADER, COVER_VERTEX);
    attach(program, GL_FRAGMENT_SHADER, PLAIN_FRAGMENT);
    glTransformFeedbackVaryings(program, 1, (const char *[]){"at"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    glGenQueries(3, queries);
    glGenTransformFeedbacks(1, &feedback);
    glBindTransformFeedback(GL_TRANSFORM_FEEDBACK, feedback);
    GLuint captured = new_buffer(GL_ARRAY_BUFFER, 256, NULL, GL_STREAM_COPY);
    glBindBufferRange(GL_TRANSFORM_FEEDBACK_BUFFER, 0, captured, 16, 128);
    glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, queries[0]);
    glBeginQuery(GL_SAMPLES_PASSED, queries[1]);
    glBeginTransformFeedback(GL_TRIANGLES);
    next_tile();
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glPauseTransformFeedback();
    cover_tile();
    glFinish();
    glResumeTransformFeedback();
    next_tile();
    glDrawArrays(GL_TRIANGLES, 1, 3);
    glEndTransformFeedback();
    glEndQuery(GL_SAMPLES_PASSED);
    glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
    glGetQueryObjectuiv(queries[0], GL_QUERY_RESULT, &result);
    glGetQueryObjectuiv(queries[1], GL_QUERY_RESULT, &result);
    float corners[12];
    glGetBufferSubData(GL_ARRAY_BUFFER, 16, sizeof corners, corners);

    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, (void *)16);
    glEnableVertexAttribArray(0);
    next_tile();
    glDrawTransformFeedback(GL_TRIANGLES, feedback);
    glBeginQuery(GL_ANY_SAMPLES_PASSED, queries[2]);
    glEndQuery(GL_ANY_SAMPLES_PASSED);
    for (int draw = 0; draw < 4; draw++) {
        glBeginConditionalRender(queries[1 + draw / 2], draw % 2 ? GL_QUERY_WAIT : GL_QUERY_WAIT_INVERTED);
        cover_tile();
        glEndConditionalRender();
    }
    end_frame();
}

// The second context draws a texture of the first into the same surface, with state of its own.
static void shared_context(void) {
    GLuint texture = new_texture(GL_TEXTURE_2D), program = use_color("uniform sampler2D image;", "texture(image, at)");
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 4, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
    cover_tile();
    glFinish();
    eglMakeCurrent(display, surface, surface, new_context(context));
    new_vertex_array();
    glUseProgram(program);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 9, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
    glColorMask(GL_TRUE, GL_FALSE, GL_TRUE, GL_TRUE);
    cover_tile();
    glFinish();
    eglMakeCurrent(display, surface, surface, context);
    glBindTexture(GL_TEXTURE_2D, texture);
    cover_tile();
    end_frame();
}
