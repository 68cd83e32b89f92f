// Three frames, each with a large triangle in the upper half and a small one that covers 1% of it.
//
// With --fixed it never swaps.
#include "sample.h"

int main(int argc, char **argv) {
    const Triangle large = {{{-0.9f, 0.1f}, {0.9f, 0.1f}, {0, 0.9f}}};
    start_plain(argc, argv);
    new_buffer(GL_ARRAY_BUFFER, 2 * sizeof large, NULL, GL_DYNAMIC_DRAW);
    glBufferSubData(GL_ARRAY_BUFFER, 0, sizeof large, &large);
    feed(0);
    for (int frame = 0; frame < 3; frame++) {
        float x = 0.5f * (float)frame - 0.9f;
        const Triangle small = {{{x, -0.8f}, {x + 0.4f, -0.8f}, {x, -0.6f}}};
        glBufferSubData(GL_ARRAY_BUFFER, sizeof large, sizeof small, &small);
        glClear(GL_COLOR_BUFFER_BIT);
        glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "shapes");
        draw_triangle(0);
        glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "small");
        draw_triangle(1);
        glPopDebugGroup();
        glPopDebugGroup();
        if (!fixed) swap();
    }
}
