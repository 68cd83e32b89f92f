// Mistake: A compute shader writes vertices through a storage block, and the barrier names that
// block. The bit must name how the bytes are read next.
// Fix: Pass GL_VERTEX_ATTRIB_ARRAY_BARRIER_BIT.
#include "sample.h"

int main(int argc, char **argv) {
    start(argc, argv);
    new_vertex_array();
    GLuint vertices = new_buffer(GL_ARRAY_BUFFER, sizeof(Triangle), NULL, GL_DYNAMIC_COPY);
    feed(0);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, vertices);
    use_compute_program(GLSL(
        layout(local_size_x = 3) in;
        layout(std430, binding = 0) buffer Vertices { vec2 corners[]; };
        void main() {
            float angle = 2.0944 * gl_LocalInvocationID.x;
            corners[gl_LocalInvocationID.x] = 0.5 * vec2(cos(angle), sin(angle));
        }));
    glDispatchCompute(1, 1, 1);
    glMemoryBarrier(fixed ? GL_VERTEX_ATTRIB_ARRAY_BARRIER_BIT : GL_SHADER_STORAGE_BARRIER_BIT);

    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning
    swap();
}
