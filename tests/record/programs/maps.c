// Writes and reads buffers through every kind of map, and fails if GL sees the wrong bytes.
//
// It also states what the trace must show, in calls that have no effect and make gltap look at
// nothing: see `claim`.
#define _GNU_SOURCE
#include "sample.h"

#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <unistd.h>

enum { SIZE = 1 << 20, READ = GL_MAP_READ_BIT, WRITE = GL_MAP_WRITE_BIT, FLUSH = GL_MAP_FLUSH_EXPLICIT_BIT };
enum { PERSISTENT = GL_MAP_PERSISTENT_BIT, COHERENT = GL_MAP_COHERENT_BIT };
enum Claim { WRITTEN, KNOWN, NOT_WRITTEN };

// States what the calls so far show of one word of a map.
static void claim(enum Claim claim, const volatile uint32_t *map, int word, uint32_t value) {
    uint64_t address = (uintptr_t)map;
    glUniform2uiv(-1, 3, (GLuint[]){claim, (GLuint)address, (GLuint)(address >> 32), 4 * word, value, 0});
}

static uint32_t next_color(void) {
    static uint32_t color = 0x01020304;
    return color += 0x01010101;
}

static void expect_pixel(uint32_t color, const char *what) {
    uint32_t pixel;
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
    require(pixel == color, what);
}

static GLuint from_vertices, from_uniforms, target;

static void prepare(void) {
    const char *show = GLSL(flat in uint word; out vec4 color; void main() { color = unpackUnorm4x8(word); });
    from_vertices = use_program(
        GLSL(layout(location = 0) in uint given; flat out uint word;
             void main() { word = given; gl_Position = vec4(0, 0, 0, 1); }), show);
    from_uniforms = use_program(
        GLSL(layout(std140, binding = 3) uniform Block { uint given; }; flat out uint word;
             void main() { word = given; gl_Position = vec4(0, 0, 0, 1); }), show);
    GLuint framebuffer;
    glGenTextures(1, &target);
    glBindTexture(GL_TEXTURE_2D, target);
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 1, 1);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, target, 0);
    glViewport(0, 0, 1, 1);
    new_vertex_array();
}

enum Use { VERTICES, INDEXED_VERTICES, UNIFORMS, PIXELS, USES };

// Has GL put one word of a buffer into the pixel.
static void use(enum Use use, GLuint buffer, GLuint word) {
    glUseProgram(use == UNIFORMS ? from_uniforms : from_vertices);
    if (use == PIXELS) {
        glBindBuffer(GL_PIXEL_UNPACK_BUFFER, buffer);
        glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (void *)(4L * word));
        glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
    } else if (use == UNIFORMS) {
        glBindBufferRange(GL_UNIFORM_BUFFER, 3, buffer, 4 * word, 16);
        glDrawArrays(GL_POINTS, 0, 1);
        glBindBufferBase(GL_UNIFORM_BUFFER, 3, 0);
    } else {
        GLuint indices = new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof word, &word, GL_STATIC_DRAW);
        glBindVertexBuffer(0, buffer, 0, 4);
        glVertexAttribIFormat(0, 1, GL_UNSIGNED_INT, 0);
        glEnableVertexAttribArray(0);
        if (use == VERTICES) glDrawArrays(GL_POINTS, (GLint)word, 1);
        else glDrawElements(GL_POINTS, 1, GL_UNSIGNED_INT, NULL);
        glDisableVertexAttribArray(0);
        glDeleteBuffers(1, &indices);
    }
}

static uint32_t *map_new(GLuint *buffer, GLbitfield access) {
    glCreateBuffers(1, buffer);
    glNamedBufferStorage(*buffer, SIZE, NULL, GL_DYNAMIC_STORAGE_BIT | (access & (READ | WRITE | PERSISTENT | COHERENT)));
    uint32_t *map = glMapNamedBufferRange(*buffer, 0, SIZE, access);
    void *queried;
    glGetNamedBufferPointerv(*buffer, GL_BUFFER_MAP_POINTER, &queried);
    require(map && map == queried && (uintptr_t)map % 64 == 0, "get one aligned pointer");
    return map;
}

static void check(enum Use how, GLuint buffer, uint32_t *map, int word, uint32_t color) {
    use(how, buffer, word);
    claim(WRITTEN, map, word, color);
    expect_pixel(color, "draw what was written");
}

// Each legal set of flags of a persistent map. Deleting each buffer has its name used again.
static void persistent(void) {
    for (int set = 0; set < 32; set++) {
        GLbitfield access = WRITE | PERSISTENT | (set & 1 ? COHERENT : 0) | (set & 2 ? FLUSH : 0) |
                            (set & 4 ? READ : 0) | (set & 8 ? GL_MAP_UNSYNCHRONIZED_BIT : 0) |
                            (set & 16 ? GL_MAP_INVALIDATE_BUFFER_BIT : 0);
        if (access & READ && set >= 8) continue;
        GLuint buffer;
        uint32_t *map = map_new(&buffer, access);
        // The first and last pages, pages twice, and more pages than stay open.
        for (int step = 0; step < 24; step++) {
            int word = step % 12 == 11 ? SIZE / 4 - 64 : step % 12 * 4160;
            uint32_t color = map[word] = next_color();
            if (access & FLUSH) glFlushMappedNamedBufferRange(buffer, 4 * word, 4);
            if (!(access & COHERENT)) glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
            check(step % USES, buffer, map, word, color);
        }
        glDeleteBuffers(1, &buffer);
    }
}

static void plain(void) {
    const GLbitfield ACCESSES[] = {0, READ, FLUSH, GL_MAP_UNSYNCHRONIZED_BIT, GL_MAP_INVALIDATE_RANGE_BIT,
                                   GL_MAP_INVALIDATE_BUFFER_BIT | FLUSH};
    for (size_t at = 0; at < sizeof ACCESSES / sizeof *ACCESSES; at++) {
        GLuint buffer;
        uint32_t *map = map_new(&buffer, WRITE | ACCESSES[at]);
        uint32_t color = map[64] = next_color();
        // A write that changes nothing still defines its bytes.
        uint32_t same = map[2048];
        if (ACCESSES[at] & FLUSH) glFlushMappedNamedBufferRange(buffer, 0, 16384);
        glUnmapNamedBuffer(buffer);
        claim(KNOWN, map, 2048, same);
        claim(NOT_WRITTEN, map, 2048, 0);
        check(at % USES, buffer, map, 64, color);
        glDeleteBuffers(1, &buffer);
    }
    // Mesa draws from a mapped buffer, so a program that does must still work.
    GLuint buffer;
    uint32_t *map = map_new(&buffer, WRITE);
    check(VERTICES, buffer, map, 7, map[7] = next_color());
    glDeleteBuffers(1, &buffer);

    new_buffer(GL_ARRAY_BUFFER, 4096, NULL, GL_STREAM_DRAW);
    map = glMapBufferRange(GL_ARRAY_BUFFER, 1024, 64, WRITE);
    map[16] = map[-1] = 0x11111111;
    glUnmapBuffer(GL_ARRAY_BUFFER);
    claim(WRITTEN, map, 16, 0x11111111);
    claim(WRITTEN, map, -1, 0x11111111);
}

static void wait_for_gpu(void) {
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    GLsync fence = new_fence();
    retire(&fence);
}

// What GL writes must reach the program, and must not pass for the program's own writes.
static void written_by_gl(GLbitfield access) {
    GLuint buffer;
    volatile uint32_t *map = map_new(&buffer, access | WRITE | PERSISTENT | COHERENT);
    use_compute_program(GLSL(layout(local_size_x = 1) in; layout(binding = 1) buffer Words { uint words[]; };
                             void main() { words[5000] += words[1] + 1; }));
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, buffer);
    for (uint32_t round = 1; round <= 3; round++) {
        uint32_t sum;
        map[1] = round;
        map[5000] = 0;
        glDispatchCompute(1, 1, 1);
        wait_for_gpu();
        glGetNamedBufferSubData(buffer, 4 * 5000, 4, &sum);
        require(sum == round + 1, "reset a counter to the value that it had in the map");
        require(!(access & READ) || map[5000] == sum, "read what a shader wrote");
        claim(NOT_WRITTEN, map, 5000, sum);
    }
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, 0);

    uint32_t color = next_color();
    glNamedBufferSubData(buffer, 4 * 20000, 4, &color);
    glCopyNamedBufferSubData(buffer, buffer, 4 * 20000, 4 * 30000, 4);
    use(PIXELS, buffer, 30000);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, buffer);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (void *)(4 * 40000));
    glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);
    wait_for_gpu();
    swap();
    for (int word = 20000; word <= 40000; word += 10000) {
        require(!(access & READ) || map[word] == color, "read what a command wrote");
        claim(NOT_WRITTEN, map, word, color);
    }
    glDeleteBuffers(1, &buffer);
}

static void on_fault(int signal) {
    _exit(3);
}

static void *fill(void *word) {
    *(uint32_t *)word = 0x0a0b0c0d;
    return NULL;
}

// The writers that a tracer with a signal handler misses or breaks.
static void unusual_writers(void) {
    GLuint buffer;
    uint32_t *map = map_new(&buffer, WRITE | PERSISTENT | COHERENT), color = next_color();
    signal(SIGSEGV, on_fault);
    check(VERTICES, buffer, map, 5000, map[5000] = next_color());

    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    check(VERTICES, buffer, map, 10000, map[10000] = next_color());

    int ends[2];
    require(pipe(ends) == 0 && write(ends[1], &color, 4) == 4 && read(ends[0], map + 20000, 4) == 4, "read into a map");
    check(VERTICES, buffer, map, 20000, color);

    pthread_t thread;
    pthread_create(&thread, NULL, fill, map + 30000);
    pthread_join(thread, NULL);
    check(VERTICES, buffer, map, 30000, 0x0a0b0c0d);

    // This fails, and the map stays open.
    glNamedBufferData(buffer, 4, NULL, GL_STATIC_DRAW);
    require(glGetError() == GL_INVALID_OPERATION, "keep immutable storage");
    check(VERTICES, buffer, map, 40000, map[40000] = next_color());

    map = map_new(&buffer, WRITE | PERSISTENT | COHERENT);
    closefrom(3);
    check(VERTICES, buffer, map, 50000, map[50000] = next_color());
    require(signal(SIGSEGV, SIG_DFL) == on_fault, "keep a signal handler");
}

int main(int argc, char **argv) {
    start(1, argv);
    prepare();
    persistent();
    plain();
    written_by_gl(0);
    written_by_gl(READ);
    unusual_writers();
    return glGetError() != GL_NO_ERROR;
}
