/* The interface of libbz2 1.0.8, as strz provides it.
 *
 * Pointers must be valid, or null where a call says that it refuses or ignores that. Input and output must not
 * overlap. One stream or handle is for one thread at a time; different ones are independent. */
#ifndef _BZLIB_H
#define _BZLIB_H

#ifndef BZ_NO_STDIO
#include <stdio.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Some programs declare functions of their own with these. */
#define BZ_API(name) name
#define BZ_EXTERN extern

/* Actions */
#define BZ_RUN 0
#define BZ_FLUSH 1
#define BZ_FINISH 2

/* Results */
#define BZ_OK 0
#define BZ_RUN_OK 1
#define BZ_FLUSH_OK 2
#define BZ_FINISH_OK 3
#define BZ_STREAM_END 4
#define BZ_SEQUENCE_ERROR (-1)
#define BZ_PARAM_ERROR (-2)
#define BZ_MEM_ERROR (-3)
#define BZ_DATA_ERROR (-4)
#define BZ_DATA_ERROR_MAGIC (-5)
#define BZ_IO_ERROR (-6)
#define BZ_UNEXPECTED_EOF (-7)
#define BZ_OUTBUFF_FULL (-8)
#define BZ_CONFIG_ERROR (-9)

/* Set the last three fields, to null for malloc and free, before an Init call. Do not move it until the End call. */
typedef struct {
    char *next_in;
    unsigned int avail_in;
    unsigned int total_in_lo32;
    unsigned int total_in_hi32;

    char *next_out;
    unsigned int avail_out;
    unsigned int total_out_lo32;
    unsigned int total_out_hi32;

    void *state;

    void *(*bzalloc)(void *opaque, int items, int size);
    void (*bzfree)(void *opaque, void *block);
    void *opaque;
} bz_stream;

const char *BZ2_bzlibVersion(void);

/* Streams. The level is 1 to 9, verbosity 0 to 4, the work factor 0 to 250, and small 0 or 1. */
int BZ2_bzCompressInit(bz_stream *stream, int level, int verbosity, int work_factor);
int BZ2_bzCompress(bz_stream *stream, int action);
int BZ2_bzCompressEnd(bz_stream *stream);
int BZ2_bzDecompressInit(bz_stream *stream, int verbosity, int small);
int BZ2_bzDecompress(bz_stream *stream);
int BZ2_bzDecompressEnd(bz_stream *stream);

/* Whole buffers. *dest_len is the room, and after success the length. */
int BZ2_bzBuffToBuffCompress(char *dest, unsigned int *dest_len, char *source, unsigned int source_len,
                             int level, int verbosity, int work_factor);
int BZ2_bzBuffToBuffDecompress(char *dest, unsigned int *dest_len, char *source, unsigned int source_len,
                               int small, int verbosity);

#ifndef BZ_NO_STDIO

/* The most bytes that BZ2_bzRead takes from a file beyond the end of a stream. */
#define BZ_MAX_UNUSED 5000

typedef void BZFILE;

/* One stream in a FILE, which stays the caller's. The result goes to *error, unless that is null. */
BZFILE *BZ2_bzReadOpen(int *error, FILE *file, int verbosity, int small, void *unused, int unused_len);
int BZ2_bzRead(int *error, BZFILE *handle, void *buffer, int len);
void BZ2_bzReadGetUnused(int *error, BZFILE *handle, void **unused, int *unused_len);
void BZ2_bzReadClose(int *error, BZFILE *handle);
BZFILE *BZ2_bzWriteOpen(int *error, FILE *file, int level, int verbosity, int work_factor);
void BZ2_bzWrite(int *error, BZFILE *handle, void *buffer, int len);
void BZ2_bzWriteClose(int *error, BZFILE *handle, int abandon, unsigned int *bytes_in, unsigned int *bytes_out);
void BZ2_bzWriteClose64(int *error, BZFILE *handle, int abandon, unsigned int *in_lo32, unsigned int *in_hi32,
                        unsigned int *out_lo32, unsigned int *out_hi32);

/* In the style of zlib. The mode is "r" or "w", with a digit for the level. These handles own their file. */
BZFILE *BZ2_bzopen(const char *path, const char *mode);
BZFILE *BZ2_bzdopen(int descriptor, const char *mode);
int BZ2_bzread(BZFILE *handle, void *buffer, int len);
int BZ2_bzwrite(BZFILE *handle, void *buffer, int len);
int BZ2_bzflush(BZFILE *handle);
void BZ2_bzclose(BZFILE *handle);
const char *BZ2_bzerror(BZFILE *handle, int *number);

#endif

#ifdef __cplusplus
}
#endif

#endif
