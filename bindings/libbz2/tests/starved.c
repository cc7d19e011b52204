/* Compresses and decompresses under ever higher limits on memory. Every call succeeds or gives BZ_MEM_ERROR. */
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

int main(void) {
    int refusals = 0;
    for (int i = 0; i < LEN; i++) data[i] = (char)('a' + rand() % 9);
    for (rlim_t bytes = 4000000; bytes < 40000000; bytes += 30000, refusals++) {
        int status;
        if (fork() == 0) {
            struct rlimit limit = {bytes, bytes};
            _exit(setrlimit(RLIMIT_DATA, &limit) ? 1 : round_trip());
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
