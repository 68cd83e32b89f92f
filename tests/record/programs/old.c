// Links one program in an OpenGL ES context of whichever version the driver is told to offer.
#include "sample.h"

int main(int argc, char **argv) {
    start(1, argv);
    eglBindAPI(EGL_OPENGL_ES_API);
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 2, EGL_NONE};
    eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, NULL, version));
    use_program("attribute vec4 position; uniform vec4 shifts[2];"
                "void main() { gl_Position = position + shifts[0] + shifts[1]; }",
                "uniform sampler2D image; void main() { gl_FragColor = texture2D(image, vec2(0)); }");
    Triangle corners = triangle(0);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, &corners);
    glEnableVertexAttribArray(0);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof INDICES, INDICES, GL_STATIC_DRAW);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
    swap();
    return glGetError() != GL_NO_ERROR;
}
