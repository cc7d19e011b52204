// An exception from the caller's allocator passes through the library, as C++ wrappers expect.
#include <bzlib.h>
#include <new>

int main() {
    bz_stream stream = {};
    stream.bzalloc = [](void *, int, int) -> void * { throw std::bad_alloc(); };
    try {
        BZ2_bzCompressInit(&stream, 9, 0, 0);
    } catch (const std::bad_alloc &) {
        return 0;
    }
    return 1;
}
