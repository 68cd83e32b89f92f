// Ways to stream data to the GPU and back, right and wrong.
#include "case.h"

static const char *const PULLING_VERTEX = GLSL(
    layout(std430, binding = 0) readonly buffer Corners { vec2 corners[]; };
    void main() { gl_Position = vec4(corners[gl_VertexID], 0, 1); });

static void write_unsynchronized(int place, int step, GLbitfield more) {
    *(Triangle *)glMapBufferRange(GL_ARRAY_BUFFER, place * T, T, UNSYNCHRONIZED_WRITE | more) = triangle(step);
    glUnmapBuffer(GL_ARRAY_BUFFER);
}

static void cases(void) {
    GLsync fences[8] = {0};
    GLuint buffer;

    CASE(orphan_then_map) {
        start_stream(1);
        EACH_FRAME {
            if (fixed)
                glBufferData(GL_ARRAY_BUFFER, T, NULL, GL_STREAM_DRAW);
            *(Triangle *)glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY) = triangle(frame); // <- warning map-busy-buffer
            glUnmapBuffer(GL_ARRAY_BUFFER);
            draw_triangle(0);
        }
    }
    CASE(fenced_ring_with_synchronized_maps) {
        start_stream(3);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            GLbitfield access = fixed ? UNSYNCHRONIZED_WRITE : GL_MAP_WRITE_BIT;
            *(Triangle *)glMapBufferRange(GL_ARRAY_BUFFER, frame % 3 * T, T, access) = triangle(frame); // <- warning map-busy-buffer
            glUnmapBuffer(GL_ARRAY_BUFFER);
            draw_triangle(frame % 3);
            fences[frame % 3] = new_fence();
        }
    }
    CASE(appends_with_synchronized_maps_and_invalidates_on_wrap) {
        buffer = start_stream(5);
        for (int batch = 0; batch < 30; batch++) {
            if (batch % 5 == 0)
                glInvalidateBufferData(buffer);
            *(Triangle *)glMapBufferRange(GL_ARRAY_BUFFER, batch % 5 * T, T, GL_MAP_WRITE_BIT) = triangle(batch);
            glUnmapBuffer(GL_ARRAY_BUFFER);
            draw_triangle(batch % 5);
            if (batch % 2)
                swap();
        }
    }
    CASE(five_buffers_in_turn) {
        start_plain(ARGS);
        GLuint buffers[5];
        for (int i = 0; i < 5; i++)
            buffers[i] = new_buffer(GL_ARRAY_BUFFER, 2 * T, NULL, GL_DYNAMIC_DRAW);
        EACH_FRAME {
            Triangle next = triangle(frame);
            GLuint turn = buffers[frame % (fixed ? 5 : 2)];
            glNamedBufferSubData(turn, 0, T, &next); // <- warning update-busy-bytes
            glBindBuffer(GL_ARRAY_BUFFER, turn);
            feed(0);
            draw_triangle(0);
        }
    }
    CASE(partial_invalidation_is_ignored) {
        buffer = start_stream(2);
        EACH_FRAME {
            Triangle next = triangle(frame);
            glInvalidateBufferSubData(buffer, 0, fixed ? 2 * T : T);
            glBufferSubData(GL_ARRAY_BUFFER, 0, T, &next); // <- warning update-busy-bytes
            draw_triangle(0);
        }
    }
    CASE(updates_a_slot_that_no_index_names) {
        start_stream(3);
        for (int place = 0; place < 3; place++)
            put_triangle(place, place);
        const GLubyte outer[] = {0, 1, 2, 6, 7, 8};
        new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof outer, outer, GL_STATIC_DRAW);
        EACH_FRAME {
            glDrawElements(GL_TRIANGLES, 6, GL_UNSIGNED_BYTE, NULL);
            Triangle *slot = glMapBufferRange(GL_ARRAY_BUFFER, fixed ? T : 2 * T, T, UNSYNCHRONIZED_WRITE); // <- warning mapped-write-race
            *slot = triangle(10 + frame);
            glUnmapBuffer(GL_ARRAY_BUFFER);
        }
    }
    CASE(sub_data_while_persistently_mapped) {
        start_plain(ARGS);
        glGenBuffers(1, &buffer);
        glBindBuffer(GL_ARRAY_BUFFER, buffer);
        glBufferStorage(GL_ARRAY_BUFFER, 3 * T, NULL, PERSISTENT_WRITE | GL_DYNAMIC_STORAGE_BIT);
        Triangle *ring = glMapBufferRange(GL_ARRAY_BUFFER, 0, 3 * T, PERSISTENT_WRITE);
        feed(0);
        EACH_FRAME {
            Triangle next = triangle(frame);
            retire(&fences[frame % 3]);
            if (fixed)
                ring[frame % 3] = next;
            else
                glBufferSubData(GL_ARRAY_BUFFER, frame % 3 * T, T, &next); // <- warning update-busy-bytes
            draw_triangle(frame % 3);
            fences[frame % 3] = new_fence();
        }
    }
    CASE(small_uniform_updates) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
        glBindBufferBase(GL_UNIFORM_BUFFER, 0, new_buffer(GL_UNIFORM_BUFFER, 32, MATERIAL, GL_DYNAMIC_DRAW));
        EACH_FRAME {
            const float glow[4] = {(float)frame};
            glBufferSubData(GL_UNIFORM_BUFFER, 16, sizeof glow, glow); // <- note update-busy-bytes
            draw_triangle(0);
        }
    }
    CASE(unsynchronized_ring_orphaned_on_wrap) {
        start_stream(2);
        EACH_FRAME {
            if (fixed && frame % 2 == 0)
                glBufferData(GL_ARRAY_BUFFER, 2 * T, NULL, GL_STREAM_DRAW);
            GLbitfield access = UNSYNCHRONIZED_WRITE | GL_MAP_INVALIDATE_RANGE_BIT;
            *(Triangle *)glMapBufferRange(GL_ARRAY_BUFFER, frame % 2 * T, T, access) = triangle(frame); // <- warning mapped-write-race
            glUnmapBuffer(GL_ARRAY_BUFFER);
            draw_triangle(frame % 2);
        }
    }
    CASE(unsynchronized_ring_invalidated_on_wrap) {
        start_stream(2);
        EACH_FRAME {
            write_unsynchronized(frame % 2, frame, frame % 2 ? 0 : GL_MAP_INVALIDATE_BUFFER_BIT);
            draw_triangle(frame % 2);
        }
    }
    CASE(large_ring_without_fences) {
        Triangle *ring = start_ring(ARGS, 5, PERSISTENT_WRITE);
        EACH_FRAME {
            ring[frame % 5] = triangle(frame);
            glDrawArrays(GL_TRIANGLES, frame % 5 * 3, 3); // <- note mapped-write-race
        }
    }
    CASE(double_buffered_ring_fenced_after_the_swap) {
        Triangle *ring = start_ring(ARGS, 2, PERSISTENT_WRITE);
        for (int frame = 0; frame < FRAMES; frame++) {
            retire(&fences[frame % 2]);
            ring[frame % 2] = triangle(frame);
            draw_triangle(frame % 2);
            swap();
            fences[frame % 2] = new_fence();
        }
        retire(&fences[0]);
        retire(&fences[1]);
    }
    CASE(ring_in_a_program_that_never_swaps) {
        Triangle *ring = start_ring(ARGS, 3, PERSISTENT_WRITE);
        for (int batch = 0; batch < 12; batch++) {
            retire(&fences[batch % 3]);
            ring[batch % 3] = triangle(batch);
            draw_triangle(batch % 3);
            fences[batch % 3] = new_fence();
        }
    }
    CASE(ring_that_polls_and_skips) {
        Triangle *ring = start_ring(ARGS, 2, PERSISTENT_WRITE);
        int part = 0;
        EACH_FRAME {
            GLint status = GL_SIGNALED;
            if (fences[1 - part])
                glGetSynciv(fences[1 - part], GL_SYNC_STATUS, 1, NULL, &status);
            if (status == GL_SIGNALED) {
                part = 1 - part;
                ring[part] = triangle(frame);
            }
            draw_triangle(part);
            glDeleteSync(fences[part]);
            fences[part] = new_fence();
        }
    }
    CASE(ring_guarded_by_egl_fences) {
        Triangle *ring = start_ring(ARGS, 3, PERSISTENT_WRITE);
        EGLSync guards[3] = {0};
        EACH_FRAME {
            EGLSync *guard = &guards[frame % 3];
            if (*guard) {
                eglClientWaitSync(display, *guard, EGL_SYNC_FLUSH_COMMANDS_BIT, EGL_FOREVER);
                eglDestroySync(display, *guard);
            }
            ring[frame % 3] = triangle(frame);
            draw_triangle(frame % 3);
            *guard = eglCreateSync(display, EGL_SYNC_FENCE, NULL);
        }
    }
    CASE(server_wait_proves_nothing) {
        Triangle *ring = start_ring(ARGS, 3, PERSISTENT_WRITE);
        EACH_FRAME {
            if (fixed)
                retire(&fences[frame % 3]);
            if (fences[frame % 3])
                glWaitSync(fences[frame % 3], 0, GL_TIMEOUT_IGNORED);
            ring[frame % 3] = triangle(frame);
            glDrawArrays(GL_TRIANGLES, frame % 3 * 3, 3); // <- warning mapped-write-race
            glDeleteSync(fences[frame % 3]);
            fences[frame % 3] = new_fence();
        }
    }
    CASE(writes_before_it_waits) {
        Triangle *ring = start_ring(ARGS, 3, PERSISTENT_WRITE);
        EACH_FRAME {
            if (fixed)
                retire(&fences[frame % 3]);
            ring[frame % 3] = triangle(frame);
            if (fences[frame % 3])
                glClientWaitSync(fences[frame % 3], 0, 60ull * SECOND_NS); // <- warning mapped-write-race
            glDeleteSync(fences[frame % 3]);
            draw_triangle(frame % 3);
            fences[frame % 3] = new_fence();
        }
    }
    CASE(writes_both_sides_of_a_busy_part) {
        Triangle *parts = start_ring(ARGS, 3, PERSISTENT_WRITE);
        parts[1] = triangle(0);
        EACH_FRAME {
            draw_triangle(1);
            parts[0] = parts[2] = triangle(frame + 1);
        }
    }
    CASE(rewrites_busy_bytes_with_the_same_values) {
        Triangle *vertices = start_ring(ARGS, 1, PERSISTENT_WRITE);
        EACH_FRAME {
            *vertices = triangle(0);
            draw_triangle(0);
        }
    }
    CASE(uniform_ring_reused_within_a_frame) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
        float *blocks = map_persistently(GL_UNIFORM_BUFFER, 6 * 256, PERSISTENT_WRITE, &buffer);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            for (int object = 0; object < 2; object++) {
                int block = frame % 3 * 2 + (fixed ? object : 0);
                blocks[block * 64] = (float)(2 * frame + object + 1);
                glBindBufferRange(GL_UNIFORM_BUFFER, 0, buffer, block * 256, 32);
                glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning mapped-write-race
            }
            fences[frame % 3] = new_fence();
        }
    }
    CASE(storage_ring_that_is_bound_whole) {
        start_plain(ARGS);
        use_program(PULLING_VERTEX, PLAIN_FRAGMENT);
        Triangle *ring = map_persistently(GL_SHADER_STORAGE_BUFFER, 3 * T, PERSISTENT_WRITE, &buffer);
        glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            ring[frame % 3] = triangle(frame);
            glDrawArrays(GL_TRIANGLES, frame % 3 * 3, 3); // <- warning mapped-write-race
            if (fixed)
                fences[frame % 3] = new_fence();
        }
    }
    CASE(staging_ring_for_copies) {
        GLuint mesh = start_triangle(ARGS, GL_DYNAMIC_COPY);
        Triangle *ring = map_persistently(GL_COPY_READ_BUFFER, 3 * T, PERSISTENT_WRITE, &buffer);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            ring[frame % 3] = triangle(frame);
            glCopyNamedBufferSubData(buffer, mesh, frame % 3 * T, 0, T); // <- warning mapped-write-race
            if (fixed)
                fences[frame % 3] = new_fence();
            draw_triangle(0);
        }
    }
    CASE(unpack_buffer_mapped_while_the_upload_runs) {
        start(ARGS);
        GLuint texture;
        glCreateTextures(GL_TEXTURE_2D, 1, &texture);
        glTextureStorage2D(texture, 1, GL_RGBA8, 64, 64);
        new_buffer(GL_PIXEL_UNPACK_BUFFER, 64 * 64 * 4, NULL, GL_STREAM_DRAW);
        EACH_FRAME {
            GLbitfield access = GL_MAP_WRITE_BIT | (fixed ? GL_MAP_INVALIDATE_RANGE_BIT : 0);
            memset(glMapBufferRange(GL_PIXEL_UNPACK_BUFFER, 0, 64 * 64 * 4, access), frame, 64 * 64 * 4); // <- warning map-busy-buffer
            glUnmapBuffer(GL_PIXEL_UNPACK_BUFFER);
            glTextureSubImage2D(texture, 0, 0, 0, 64, 64, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        }
    }
    CASE(indirect_commands_rewritten_in_flight) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        GLuint (*commands)[4] = map_persistently(GL_DRAW_INDIRECT_BUFFER, 3 * 16, PERSISTENT_WRITE, &buffer);
        EACH_FRAME {
            size_t part = fixed ? frame % 3 : 0;
            retire(&fences[frame % 3]);
            memcpy(commands[part], (GLuint[]){3, frame + 1, 0, 0}, 16);
            glDrawArraysIndirect(GL_TRIANGLES, (void *)(16 * part)); // <- warning mapped-write-race
            fences[frame % 3] = new_fence();
        }
    }
    CASE(flushes_two_pieces_of_one_map) {
        start_stream(3);
        put_triangle(1, 0);
        Triangle *all = glMapBufferRange(GL_ARRAY_BUFFER, 0, 3 * T, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
        all[0] = all[2] = triangle(1);
        glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, T);
        if (fixed)
            glFlushMappedBufferRange(GL_ARRAY_BUFFER, 2 * T, T);
        glUnmapBuffer(GL_ARRAY_BUFFER); // <- error unflushed-write
        glDrawArrays(GL_TRIANGLES, 0, fixed ? 9 : 6);
        swap();
    }
    CASE(ring_that_flushes_the_wrong_part) {
        Triangle *ring = start_ring(ARGS, 3, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            ring[frame % 3] = triangle(frame);
            glFlushMappedBufferRange(GL_ARRAY_BUFFER, fixed ? frame % 3 * T : 0, T);
            glDrawArrays(GL_TRIANGLES, frame % 3 * 3, 3); // <- error unflushed-write
            fences[frame % 3] = new_fence();
        }
    }
    CASE(persistent_map_closed_without_a_flush) {
        Triangle *vertices = start_ring(ARGS, 1, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
        *vertices = triangle(1);
        if (fixed)
            glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, T);
        glUnmapBuffer(GL_ARRAY_BUFFER); // <- error unflushed-write
    }
    CASE(pack_ring_of_five_read_from_its_first_lap) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        GLuint packs[5];
        for (int i = 0; i < 5; i++)
            packs[i] = new_buffer(GL_PIXEL_PACK_BUFFER, 4, NULL, GL_STREAM_READ);
        EACH_FRAME {
            draw_triangle(0);
            glBindBuffer(GL_PIXEL_PACK_BUFFER, packs[frame % 5]);
            glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
            glMapNamedBuffer(packs[(frame + 1) % 5], GL_READ_ONLY); // <- note undefined-contents
            glUnmapNamedBuffer(packs[(frame + 1) % 5]);
        }
    }
    CASE(ring_that_is_not_coherent) {
        Triangle *ring = start_ring(ARGS, 3, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            ring[frame % 3] = triangle(frame);
            if (fixed)
                glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
            glDrawArrays(GL_TRIANGLES, frame % 3 * 3, 3); // <- error unflushed-write
            fences[frame % 3] = new_fence();
        }
    }
    CASE(orphans_and_draws_more_than_it_wrote) {
        start_stream(2);
        EACH_FRAME {
            glBufferData(GL_ARRAY_BUFFER, 2 * T, NULL, GL_STREAM_DRAW);
            put_triangle(0, frame);
            glDrawArrays(GL_TRIANGLES, 0, fixed ? 3 : 6); // <- error undefined-contents
        }
    }
    CASE(feedback_read_back_at_once) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        GLuint program = glCreateProgram(), captures[3];
        attach(program, GL_VERTEX_SHADER, PLAIN_VERTEX);
        glTransformFeedbackVaryings(program, 1, (const char *[]){"gl_Position"}, GL_INTERLEAVED_ATTRIBS);
        link_and_use(program);
        glEnable(GL_RASTERIZER_DISCARD);
        for (int i = 0; i < 3; i++)
            captures[i] = new_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 48, NULL, GL_STREAM_READ);
        EACH_FRAME {
            float positions[12];
            glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, captures[frame % 3]);
            glBeginTransformFeedback(GL_TRIANGLES);
            draw_triangle(0);
            glEndTransformFeedback();
            fences[frame % 3] = new_fence();
            if (frame < 2)
                continue;
            int read = (fixed ? frame - 2 : frame) % 3;
            retire(&fences[(frame - 2) % 3]);
            glGetNamedBufferSubData(captures[read], 0, sizeof positions, positions); // <- warning read-busy-buffer
        }
    }
    CASE(persistent_read_back_that_is_not_coherent) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        map_persistently(GL_PIXEL_PACK_BUFFER, 3 * 4, GL_MAP_READ_BIT | GL_MAP_PERSISTENT_BIT, &buffer);
        EACH_FRAME {
            size_t part = frame % 3;
            if (fences[part])
                glClientWaitSync(fences[part], 0, 60ull * SECOND_NS); // <- warning missing-barrier
            glDeleteSync(fences[part]);
            draw_triangle(0);
            glReadPixels(WIDTH / 2, HEIGHT / 2, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (void *)(4 * part));
            if (fixed)
                glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
            fences[part] = new_fence();
        }
    }
    CASE(persistent_buffer_that_both_sides_write) {
        GLuint drawing, *words[3], buffers[3];
        start_writer(&drawing);
        for (int part = 0; part < 3; part++)
            words[part] = map_persistently(GL_SHADER_STORAGE_BUFFER, 16, PERSISTENT_WRITE | GL_MAP_READ_BIT, &buffers[part]);
        EACH_FRAME {
            retire(&fences[frame % 3]);
            words[frame % 3][0] += 100;
            glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffers[frame % 3]);
            glDispatchCompute(1, 1, 1);
            fences[frame % 3] = new_fence();
        }
    }
    CASE(grows_by_doubling_and_takes_a_screenshot) {
        start_stream(1);
        for (int frame = 0, capacity = 1; frame < FRAMES; frame++, swap()) {
            GLubyte pixel[4];
            capacity *= frame < 8 ? 2 : 1;
            glBufferData(GL_ARRAY_BUFFER, capacity * T, NULL, GL_STREAM_DRAW);
            put_triangle(0, frame);
            draw_triangle(0);
            if (frame == 5)
                glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
        }
        glFinish();
    }
    CASE(fills_a_static_pool_while_drawing) {
        start_plain(ARGS);
        new_buffer(GL_ARRAY_BUFFER, FRAMES * T, NULL, GL_STATIC_DRAW);
        feed(0);
        EACH_FRAME {
            put_triangle(frame, frame);
            glDrawArrays(GL_TRIANGLES, 0, 3 * (frame + 1));
        }
    }
    CASE(es_static_buffer_specified_again) {
        start_es();
        new_triangle_buffer(0, GL_STREAM_DRAW);
        feed(0);
        EACH_FRAME {
            Triangle next = triangle(frame + 1);
            glBufferData(GL_ARRAY_BUFFER, T, &next, fixed ? GL_STREAM_DRAW : GL_STATIC_DRAW); // <- warning static-buffer-updated
            draw_triangle(0);
        }
    }
    CASE(waits_without_a_flush) {
        start_triangle(ARGS, GL_STATIC_DRAW);
        GLsync fence = new_fence();
        glClientWaitSync(fence, fixed ? GL_SYNC_FLUSH_COMMANDS_BIT : 0, SECOND_NS); // <- warning unflushed-fence
        swap();
    }
}
