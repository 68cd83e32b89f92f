// Draws a frame for each family of features, under a debug group of its name.
#include "draws.h"
#include "framebuffers.h"
#include "stages.h"
#include "textures.h"

#define SCENE(draw)                                                   \
    new_vertex_array();                                               \
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, #draw);      \
    draw();                                                           \
    glPopDebugGroup()

int main(int argc, char **argv) {
    start(argc, argv);
    glClear(GL_COLOR_BUFFER_BIT);
    SCENE(primitives);
    SCENE(vertex_formats);
    SCENE(streaming);
    SCENE(texture_formats);
    SCENE(texture_targets);
    SCENE(framebuffers);
    SCENE(stages);
    SCENE(feedback_and_queries);
    SCENE(shared_context);
}
