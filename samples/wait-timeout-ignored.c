// Mistake: The fence is polled, and the vertices are overwritten whatever the answer.
// GL_TIMEOUT_EXPIRED means that the GPU still reads them.
// Fix: Write only when the poll succeeds.
#include "sample.h"

int main(int argc, char **argv) {
    Triangle *vertices = start_ring(argc, argv, 1, PERSISTENT_WRITE);
    // Slow enough that the GPU is still at work when the poll comes.
    use_program(PLAIN_VERTEX, GLSL(
        out vec4 color;
        void main() {
            color = gl_FragCoord;
            for (int i = 0; i < 200; i++) color = sin(color.yzwx + color);
        }));
    *vertices = triangle(0);
    for (int frame = 1; frame < FRAMES; frame++) {
        draw_triangle(0);
        GLsync drawn = new_fence();
        GLenum status = glClientWaitSync(drawn, GL_SYNC_FLUSH_COMMANDS_BIT, 0); // <- warning
        glDeleteSync(drawn);
        if (!fixed || status == GL_ALREADY_SIGNALED || status == GL_CONDITION_SATISFIED)
            *vertices = triangle(frame);
        swap();
    }
}
