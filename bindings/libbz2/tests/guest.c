/* What programs rely on beside the results of the calls. It must pass on libbz2 itself too. */
#define _GNU_SOURCE
#include <assert.h>
#include <bzlib.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { TEXT_LEN = 2000000 };
static char text[TEXT_LEN], packed[TEXT_LEN + 30000], output[TEXT_LEN];

static void fill_with_noise(void) {
    for (int i = 0; i < TEXT_LEN; i++) text[i] = (char)rand();
}

static unsigned pack(unsigned len, int level) {
    unsigned packed_len = sizeof packed;
    assert(BZ2_bzBuffToBuffCompress(packed, &packed_len, text, len, level, 0, 0) == BZ_OK);
    return packed_len;
}

static void *round_trip(void *unused) {
    unsigned len = TEXT_LEN;
    assert(BZ2_bzBuffToBuffDecompress(output, &len, packed, pack(TEXT_LEN, 9), 0, 0) == BZ_OK);
    assert(!memcmp(output, text, TEXT_LEN));
    return unused;
}

/* 32 kB for the library, and 16 kB for the C library and this program. */
static void a_small_stack_suffices(void) {
    static const char line[] = "2026-01-01 service ok\n";
    for (int i = 0; i < TEXT_LEN; i++) text[i] = i == 400000 ? '!' : line[i % (sizeof line - 1)];
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    assert(!pthread_attr_setstacksize(&attributes, 48000));
    assert(!pthread_create(&thread, &attributes, round_trip, NULL) && !pthread_join(thread, NULL));
}

/* Prints where the FILE stands after each stream, for comparison between the libraries. */
static void show_the_state_of_the_file(void) {
    for (unsigned len = 9500, shown = 0; shown < 31;) {
        /* It homes in on files of 9,998 to 10,002 bytes, since the file is read 5,000 bytes at a time. */
        text[0]++, text[rand() % 9000]++;
        unsigned packed_len = pack(len, 1), kind = packed_len - 9998;
        len += packed_len < 10000 ? 1 : -1;
        if (kind > 4 || shown >> kind & 1) continue;
        shown |= 1 << kind;
        FILE *file = tmpfile();
        assert(fwrite(packed, 1, packed_len, file) == packed_len);
        for (int step = 1000; step < 20000; step *= 4) {
            int code = BZ_OK;
            rewind(file);
            BZFILE *stream = BZ2_bzReadOpen(&code, file, 0, 0, NULL, 0);
            while (code == BZ_OK) BZ2_bzRead(&code, stream, output, step);
            printf("%u bytes by %d: code %d, at %ld, end %d\n", packed_len, step, code, ftell(file), feof(file));
            BZ2_bzReadClose(&code, stream);
        }
        fclose(file);
    }
}

static int cleanups;

static void count_cleanup(void *unused) {
    (void)unused;
    cleanups++;
}

/* The cancellation is pending from the start, so the thread meets it wherever it can. */
static void *use_a_pipe(void *mode) {
    int ends[2];
    assert(!pipe(ends));
    pthread_cleanup_push(count_cleanup, NULL);
    BZFILE *stream = BZ2_bzdopen(ends[*(char *)mode == 'w'], mode);
    pthread_cancel(pthread_self());
    round_trip(NULL);
    for (;;) *(char *)mode == 'w' ? BZ2_bzwrite(stream, text, TEXT_LEN) : BZ2_bzread(stream, output, 100);
    pthread_cleanup_pop(0);
    return NULL;
}

static void a_thread_can_be_cancelled(char *mode) {
    pthread_t thread;
    void *result;
    int before = cleanups;
    assert(!pthread_create(&thread, NULL, use_a_pipe, mode) && !pthread_join(thread, &result));
    assert(result == PTHREAD_CANCELED && cleanups == before + 1);
}

static void a_blocked_signal_stays_pending(void) {
    int code, received;
    sigset_t set;
    BZFILE *stream = BZ2_bzWriteOpen(&code, tmpfile(), 1, 0, 0);
    BZ2_bzWrite(&code, stream, text, TEXT_LEN);
    sigemptyset(&set), sigaddset(&set, SIGUSR1);
    assert(!pthread_sigmask(SIG_BLOCK, &set, NULL) && !kill(getpid(), SIGUSR1));
    BZ2_bzWriteClose(&code, stream, 0, NULL, NULL);
    assert(code == BZ_OK && !sigwait(&set, &received) && received == SIGUSR1);
}

static void errno_is_left_alone(void) {
    errno = EDOM;
    round_trip(NULL);
    assert(errno == EDOM);
}

int main(void) {
    a_small_stack_suffices();
    fill_with_noise();
    show_the_state_of_the_file();
    a_thread_can_be_cancelled("r");
    a_thread_can_be_cancelled("w1");
    a_blocked_signal_stays_pending();
    errno_is_left_alone();
    /* The cancelled threads have left their pipes full, and exit would wait to flush them. */
    fflush(stdout);
    _exit(0);
}
