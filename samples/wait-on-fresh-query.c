// Mistake: The result of an occlusion query is fetched as soon as the query has ended, which waits
// for the draw.
// Fix: Fetch the result of three frames ago.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLuint queries[FRAMES], samples;
    glGenQueries(FRAMES, queries);
    for (int frame = 0; frame < FRAMES; frame++) {
        glBeginQuery(GL_SAMPLES_PASSED, queries[frame]);
        draw_triangle(0);
        glEndQuery(GL_SAMPLES_PASSED);
        int asked = fixed ? frame - 3 : frame;
        if (asked >= 0)
            glGetQueryObjectuiv(queries[asked], GL_QUERY_RESULT, &samples); // <- warning
        swap();
    }
}
