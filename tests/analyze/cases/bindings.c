// Bindings, draws and barriers, right and wrong, in core, compatibility and ES contexts.
#include "case.h"

static GLuint new_mesh(const GLushort *indices, GLsizeiptr size, GLuint *elements) {
    GLuint mesh = new_vertex_array();
    new_triangle_buffer(0, GL_STATIC_DRAW);
    feed(0);
    *elements = new_buffer(GL_ELEMENT_ARRAY_BUFFER, size, indices, GL_DYNAMIC_DRAW);
    return mesh;
}

static void cases(void) {
    GLuint buffer, other, drawing;

    CASE(index_past_the_last_vertex) {
        start_plain(ARGS);
        new_mesh((GLushort[]){0, 1, fixed ? 2 : 3}, 6, &buffer);
        glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL); // <- error vertex-out-of-range
    }
    CASE(restart_index_without_restart) {
        start_plain(ARGS);
        new_mesh((GLushort[]){0, 1, 2, 0xFFFF, 2, 1, 0}, 14, &buffer);
        if (fixed)
            glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
        glDrawElements(GL_TRIANGLE_STRIP, 7, GL_UNSIGNED_SHORT, NULL); // <- error vertex-out-of-range
    }
    CASE(base_vertex_too_low_and_too_high) {
        start_plain(ARGS);
        new_mesh((GLushort[]){5, 6, 7}, 6, &buffer);
        glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, fixed ? -5 : -4); // <- error vertex-out-of-range
        glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, fixed ? -5 : -6); // <- error vertex-out-of-range
    }
    CASE(indices_outside_the_promised_range) {
        start_plain(ARGS);
        new_mesh(INDICES, 6, &buffer);
        glDrawRangeElements(GL_TRIANGLES, 0, fixed ? 2 : 1, 3, GL_UNSIGNED_SHORT, NULL); // <- error vertex-out-of-range
    }
    CASE(too_many_instances) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
        new_triangle_buffer(1, GL_STATIC_DRAW);
        feed(1);
        glVertexAttribDivisor(1, 2);
        glDrawArraysInstanced(GL_TRIANGLES, 0, 3, fixed ? 6 : 7); // <- error vertex-out-of-range
        glDrawArraysInstancedBaseInstance(GL_TRIANGLES, 0, 3, 2, fixed ? 2 : 3); // <- error vertex-out-of-range
        glDrawArrays(GL_TRIANGLES, 0, 3);
    }
    CASE(second_command_of_a_multi_draw) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        glMultiDrawArrays(GL_TRIANGLES, (GLint[]){0, fixed ? 0 : 1, 99}, (GLsizei[]){3, 3, 0}, 3); // <- error vertex-out-of-range
        const GLuint commands[3][4] = {{3, 1, 0, 0}, {3, 1, fixed ? 0 : 3, 0}, {300, 0, 0, 0}};
        new_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands, GL_STATIC_DRAW);
        glMultiDrawArraysIndirect(GL_TRIANGLES, NULL, 3, 0); // <- error vertex-out-of-range
    }
    CASE(short_array_left_enabled) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        new_buffer(GL_ARRAY_BUFFER, 8, MATERIAL, GL_STATIC_DRAW);
        feed(1);
        glEnableVertexAttribArray(2);
        if (!fixed)
            use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
        glDrawArrays(GL_TRIANGLES, 0, 3); // <- error vertex-out-of-range
    }
    CASE(last_vertex_has_no_padding) {
        start_plain(ARGS);
        new_buffer(GL_ARRAY_BUFFER, 2 * 12 + 8, MATERIAL, GL_STATIC_DRAW);
        glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 12, NULL);
        glEnableVertexAttribArray(0);
        draw_triangle(0);
    }
    CASE(array_never_enabled) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
        glVertexAttribPointer(1, 2, GL_FLOAT, GL_FALSE, 0, NULL);
        if (fixed)
            glVertexAttrib2f(1, 0, 0);
        glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning attribute-without-buffer
    }
    CASE(stride_zero_in_a_named_multi_bind) {
        GLuint array = start_plain(ARGS);
        buffer = new_triangle_buffer(0, GL_STATIC_DRAW);
        glVertexArrayAttribFormat(array, 0, 2, GL_FLOAT, GL_FALSE, 0);
        glVertexArrayAttribBinding(array, 0, 3);
        glEnableVertexArrayAttrib(array, 0);
        glVertexArrayVertexBuffers(array, 3, 1, &buffer, (GLintptr[]){0}, (GLsizei[]){fixed ? 8 : 0});
        glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning zero-stride
    }
    CASE(misaligned_vertices_and_indices) {
        start_plain(ARGS);
        new_mesh((GLushort[]){0, 0, 0, 0}, 8, &buffer);
        glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, (void *)(fixed ? 2l : 1l)); // <- warning misaligned-offset
        glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, (void *)(fixed ? 4l : 2l));
        glDrawArrays(GL_POINTS, 0, 2); // <- warning misaligned-offset
    }
    CASE(uniform_range_that_this_driver_refuses) {
        start(ARGS);
        buffer = new_buffer(GL_UNIFORM_BUFFER, 512, NULL, GL_DYNAMIC_DRAW);
        glBindBufferRange(GL_UNIFORM_BUFFER, 0, buffer, fixed ? 256 : 2, 32); // <- error misaligned-offset
    }
    CASE(struct_without_std140_padding) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(PLAIN_VERTEX, GLSL(
            layout(std140, binding = 0) uniform Light { vec3 tint, ambient; };
            out vec4 color;
            void main() { color = vec4(tint + ambient, 1); }));
        glBindBufferBase(GL_UNIFORM_BUFFER, 0, new_buffer(GL_UNIFORM_BUFFER, fixed ? 28 : 24, MATERIAL, GL_STATIC_DRAW));
        glDrawArrays(GL_TRIANGLES, 0, 3); // <- error range-smaller-than-block
    }
    CASE(block_that_no_stage_reads) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(PLAIN_VERTEX, GLSL(
            layout(std140, binding = 0) uniform Unused { vec4 tint; };
            layout(std430, binding = 1) buffer Idle { uint count; };
            out vec4 color;
            void main() { color = vec4(1); }));
        draw_triangle(0);
    }
    CASE(indices_of_the_next_mesh_uploaded_too_early) {
        start_plain(ARGS);
        GLuint first = new_mesh(INDICES, 6, &buffer), second = new_mesh(INDICES, 6, &other);
        EACH_FRAME {
            glBindVertexArray(first);
            glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
            if (fixed)
                glBindVertexArray(second);
            glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, other); // <- warning element-buffer-replaced
            glBufferData(GL_ELEMENT_ARRAY_BUFFER, 6, (GLushort[]){frame % 3, 1, 2}, GL_DYNAMIC_DRAW);
            glBindVertexArray(second);
            glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
        }
    }
    CASE(indices_of_the_same_size_uploaded_under_the_only_vertex_array) {
        start_plain(ARGS);
        new_mesh(INDICES, 6, &buffer);
        GLenum target = fixed ? GL_COPY_WRITE_BUFFER : GL_ELEMENT_ARRAY_BUFFER;
        glGenBuffers(1, &other);
        glBindBuffer(target, other); // <- warning element-buffer-replaced
        glBufferData(target, 6, (GLushort[]){0, 0, 1}, GL_STATIC_DRAW);
        EACH_FRAME glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
    }
    CASE(two_index_buffers_streamed_in_turn) {
        start_plain(ARGS);
        new_mesh(INDICES, 6, &buffer);
        other = new_buffer(GL_COPY_WRITE_BUFFER, 6, NULL, GL_DYNAMIC_DRAW);
        EACH_FRAME {
            glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, frame % 2 ? buffer : other);
            glBufferSubData(GL_ELEMENT_ARRAY_BUFFER, 0, 6, (GLushort[]){frame % 3, 1, 2});
            glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
        }
    }
    CASE(divisor_on_data_for_each_vertex) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
        new_triangle_buffer(1, GL_STATIC_DRAW);
        feed(1);
        glVertexAttribDivisor(1, fixed ? 0 : 1);
        glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning divisor-left-set
    }
    CASE(storage_range_kept_after_the_buffer_shrank) {
        start_writer(&drawing);
        buffer = new_buffer(GL_SHADER_STORAGE_BUFFER, 256, NULL, GL_DYNAMIC_COPY);
        glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 0, buffer, 0, fixed ? 64 : 256);
        glBufferData(GL_SHADER_STORAGE_BUFFER, 64, NULL, GL_DYNAMIC_COPY);
        glDispatchCompute(1, 1, 1); // <- warning range-smaller-than-block
    }
    CASE(uploads_indices_with_no_vertex_array) {
        start_plain(ARGS);
        GLuint mesh = new_mesh(INDICES, 6, &buffer);
        glBindVertexArray(0);
        new_buffer(GL_ELEMENT_ARRAY_BUFFER, 6, INDICES, GL_STATIC_DRAW);
        glBindVertexArray(mesh);
        glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
    }
    CASE(one_vertex_array_with_two_levels_of_detail) {
        start_plain(ARGS);
        GLuint mesh = new_mesh((GLushort[]){0, 1, 2, 2, 1, 0}, 12, &buffer);
        other = new_buffer(GL_ELEMENT_ARRAY_BUFFER, 6, INDICES, GL_STATIC_DRAW);
        EACH_FRAME {
            glBindVertexArray(mesh);
            glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
            glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, buffer);
            glDrawElements(GL_TRIANGLES, 6, GL_UNSIGNED_SHORT, NULL);
            glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, other);
            glBindVertexArray(0);
        }
    }
    CASE(element_buffer_unbound_too_early) {
        start_plain(ARGS);
        GLuint mesh = new_mesh(INDICES, 6, &buffer);
        if (fixed)
            glBindVertexArray(0);
        glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0);
        glBindVertexArray(mesh);
        // No instances, or this driver would follow the null pointer.
        glDrawElementsInstanced(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, 0); // <- error invalid-draw-call
    }
    CASE(cache_skips_the_bind_after_a_deletion) {
        buffer = start_triangle(ARGS, GL_STATIC_DRAW);
        glDeleteBuffers(1, &buffer);
        glGenBuffers(1, &buffer);
        if (fixed)
            glBindBuffer(GL_ARRAY_BUFFER, buffer);
        glBufferData(GL_ARRAY_BUFFER, 32, MATERIAL, GL_STATIC_DRAW); // <- error deleted-name
    }
    CASE(es_binds_a_deleted_name) {
        start_es();
        buffer = new_triangle_buffer(0, GL_STATIC_DRAW);
        glDeleteBuffers(1, &buffer);
        if (fixed)
            glGenBuffers(1, &buffer);
        glBindBuffer(GL_ARRAY_BUFFER, buffer); // <- warning deleted-name
    }
    CASE(deletes_a_buffer_that_a_vertex_array_keeps) {
        start_plain(ARGS);
        GLuint mesh = new_mesh(INDICES, 6, &buffer);
        glBindVertexArray(0);
        glDeleteBuffers(1, &buffer);
        glBindVertexArray(mesh);
        EACH_FRAME glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
    }
    CASE(es_client_arrays_and_own_names) {
        start_es();
        Triangle corners = triangle(0);
        glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, &corners);
        glEnableVertexAttribArray(0);
        glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, INDICES);
        glBindBuffer(GL_ARRAY_BUFFER, 77);
        glBufferData(GL_ARRAY_BUFFER, T, &corners, GL_STATIC_DRAW);
        feed(0);
        draw_triangle(0);
    }
    CASE(buffer_of_another_share_group) {
        buffer = start_triangle(ARGS, GL_STATIC_DRAW);
        eglMakeCurrent(display, surface, surface, new_context(fixed ? context : EGL_NO_CONTEXT));
        glBindBuffer(GL_ARRAY_BUFFER, buffer); // <- error foreign-name
    }
    CASE(null_pixels_with_an_unpack_buffer_left_bound) {
        start(ARGS);
        GLuint textures[2];
        glGenTextures(2, textures);
        new_buffer(GL_PIXEL_UNPACK_BUFFER, 32, MATERIAL, GL_STREAM_DRAW);
        glBindTexture(GL_TEXTURE_2D, textures[0]);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        if (fixed)
            glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
        glBindTexture(GL_TEXTURE_2D, textures[1]);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 64, 64, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL); // <- error pixel-buffer-left-bound
    }
    CASE(maps_twice_past_the_end_and_copies_while_mapped) {
        other = start_triangle(ARGS, GL_DYNAMIC_DRAW);
        buffer = new_triangle_buffer(1, GL_DYNAMIC_DRAW);
        glMapNamedBufferRange(buffer, 8, fixed ? 16 : T, GL_MAP_WRITE_BIT); // <- error invalid-map-call
        if (fixed)
            glUnmapNamedBuffer(buffer);
        glMapNamedBuffer(buffer, GL_WRITE_ONLY);
        if (fixed)
            glUnmapNamedBuffer(buffer);
        glCopyNamedBufferSubData(buffer, other, 0, 0, T); // <- error use-while-mapped
        glMapNamedBufferRange(buffer, 0, T, UNSYNCHRONIZED_WRITE); // <- error invalid-map-call
    }
    CASE(draws_while_an_unread_array_is_mapped) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        new_triangle_buffer(1, GL_DYNAMIC_DRAW);
        glVertexAttribPointer(1, 2, GL_FLOAT, GL_FALSE, 0, NULL);
        glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY);
        draw_triangle(0);
    }
    CASE(commands_from_a_compute_shader) {
        GLuint writer = start_writer(&drawing);
        glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(GL_DRAW_INDIRECT_BUFFER, 16, NULL, GL_DYNAMIC_COPY));
        EACH_FRAME {
            glUseProgram(writer);
            glDispatchCompute(1, 1, 1);
            glMemoryBarrier(fixed ? GL_COMMAND_BARRIER_BIT : GL_VERTEX_ATTRIB_ARRAY_BARRIER_BIT);
            glUseProgram(drawing);
            glDrawArraysIndirect(GL_TRIANGLES, NULL); // <- warning missing-barrier
        }
    }
    CASE(reads_back_after_a_finish_without_a_barrier) {
        GLuint words[4];
        start_writer(&drawing);
        glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(GL_SHADER_STORAGE_BUFFER, 16, NULL, GL_STREAM_READ));
        glDispatchCompute(1, 1, 1);
        if (fixed)
            glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
        glFinish();
        glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof words, words); // <- warning missing-barrier
    }
    CASE(passes_that_read_what_the_last_wrote) {
        start(ARGS);
        use_compute_program(GLSL(
            layout(local_size_x = 1) in;
            layout(std430, binding = 0) buffer From { float from; };
            layout(std430, binding = 1) buffer To { float to; };
            void main() { to = from + 1; }));
        GLuint pair[] = {
            new_buffer(GL_SHADER_STORAGE_BUFFER, 4, MATERIAL, GL_DYNAMIC_COPY),
            new_buffer(GL_SHADER_STORAGE_BUFFER, 4, NULL, GL_DYNAMIC_COPY),
        };
        EACH_FRAME {
            glBindBuffersBase(GL_SHADER_STORAGE_BUFFER, 0, 2, (GLuint[]){pair[frame % 2], pair[1 - frame % 2]});
            glDispatchCompute(1, 1, 1); // <- warning missing-barrier
            if (fixed)
                glMemoryBarrier(GL_SHADER_STORAGE_BARRIER_BIT);
        }
    }
    CASE(counts_with_atomics_and_no_barrier) {
        start(ARGS);
        use_compute_program(GLSL(
            layout(local_size_x = 1) in;
            layout(std430, binding = 0) buffer Total { uint total; };
            layout(binding = 0) uniform atomic_uint counter;
            void main() { atomicAdd(total, atomicCounterIncrement(counter)); }));
        glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(GL_SHADER_STORAGE_BUFFER, 4, &(GLuint){0}, GL_DYNAMIC_COPY));
        glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, 0, new_buffer(GL_ATOMIC_COUNTER_BUFFER, 4, &(GLuint){0}, GL_DYNAMIC_COPY));
        EACH_FRAME glDispatchCompute(1, 1, 1);
    }
}
