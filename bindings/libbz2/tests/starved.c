/* Compresses and decompresses under ever higher limits on memory. Every call succeeds or gives BZ_MEM_ERROR, and
 * BZ2_bzclose, which has no result, never leaves a file that is cut short. */
#include <bzlib.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LEN = 1000000, NO_MEMORY = 3 };
static char data[LEN], packed[2 * LEN], back[LEN];

static int round_trip(void) {
    unsigned int packed_len = sizeof packed, len = LEN;
    int result = BZ2_bzBuffToBuffCompress(packed, &packed_len, data, LEN, 9, 0, 0);
    if (result == BZ_OK) result = BZ2_bzBuffToBuffDecompress(back, &len, packed, packed_len, 0, 0);
    if (result == BZ_MEM_ERROR) return NO_MEMORY;
    return result != BZ_OK || len != LEN || memcmp(data, back, LEN) != 0;
}

static int write_and_close(void) {
    enum { BLOCK = 800000 };
    BZFILE *file = BZ2_bzopen("starved.bz2", "w");
    if (file == NULL || BZ2_bzwrite(file, data, BLOCK) != BLOCK) return NO_MEMORY;
    BZ2_bzclose(file);
    struct rlimit limit;
    getrlimit(RLIMIT_DATA, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_DATA, &limit);
    file = BZ2_bzopen("starved.bz2", "r");
    return BZ2_bzread(file, back, LEN) != BLOCK || memcmp(data, back, BLOCK) != 0;
}

static int sweep(int (*work)(void)) {
    int refusals = 0;
    for (rlim_t bytes = 4000000; bytes < 40000000; bytes += 30000, refusals++) {
        int status;
        if (fork() == 0) {
            struct rlimit limit = {bytes, RLIM_INFINITY};
            _exit(setrlimit(RLIMIT_DATA, &limit) ? 1 : work());
        }
        wait(&status);
        if (status == 0) return refusals == 0;
        if (!WIFEXITED(status) || WEXITSTATUS(status) != NO_MEMORY) {
            printf("status %d at a limit of %lu bytes\n", status, (unsigned long)bytes);
            break;
        }
    }
    return 1;
}

int main(void) {
    for (int i = 0; i < LEN; i++) data[i] = (char)('a' + rand() % 9);
    if (sweep(round_trip) || sweep(write_and_close)) return 1;
    /* Near copies take the most memory to sort. */
    for (int i = 1000; i < LEN; i++) data[i] = i % 50021 == 0 ? 'z' : data[i - 1000];
    return sweep(write_and_close);
}
