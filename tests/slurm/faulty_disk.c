/* A file system with the faults that the environment asks for.
 *
 * LOCK_ERROR     is the number of the error with which every flock fails.
 * BAD_FILE       is the end of the path of a file whose reads fail with EIO:
 * BAD_READ         the read of this number alone, counted from 1, or else every one.
 * WRITE_LOG      is a file that gets a line for each write to a file under WRITES_UNDER, with its path.
 * SYNC_LOG       is a file that gets such a line for each wait for the disk.
 * BAD_WRITE      is the number of one of those writes, counted from 1. Half of it is written, and then
 * WRITE_FAULT    happens: `kill`, the disk is `full` from then on, or it is full only `once`.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int flock(int file, int operation) {
    const char *error = getenv("LOCK_ERROR");
    if (!error) return syscall(SYS_flock, file, operation);
    errno = atoi(error);
    return -1;
}

static ssize_t path_of(int file, char path[static 4096]) {
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, 4095);
}

static int fails(int file) {
    static int reads;
    const char *end = getenv("BAD_FILE"), *which = getenv("BAD_READ");
    if (!end) return 0;
    char path[4096] = "";
    ssize_t start = path_of(file, path) - (ssize_t)strlen(end);
    if (start < 0 || strcmp(path + start, end) || (which && ++reads != atoi(which))) return 0;
    errno = EIO;
    return 1;
}

ssize_t read(int file, void *buffer, size_t count) { return fails(file) ? -1 : syscall(SYS_read, file, buffer, count); }

ssize_t pread(int file, void *buffer, size_t count, off_t offset) {
    return fails(file) ? -1 : syscall(SYS_pread64, file, buffer, count, offset);
}

ssize_t pread64(int file, void *buffer, size_t count, off64_t offset) { return pread(file, buffer, count, offset); }

/* The place of a write is `offset`, or if that is negative the file's own position. */
static ssize_t put(int file, const void *buffer, size_t count, off_t offset) {
    return offset < 0 ? syscall(SYS_write, file, buffer, count) : syscall(SYS_pwrite64, file, buffer, count, offset);
}

/* Says whether a file is under WRITES_UNDER, and if so adds its path to the log that a variable names. */
static int note(int file, const char *variable) {
    const char *under = getenv("WRITES_UNDER"), *log = getenv(variable);
    char path[4096] = "";
    ssize_t length = under ? path_of(file, path) : -1;
    if (length < 0 || strncmp(path, under, strlen(under))) return 0;
    if (log) {
        int lines = open(log, O_WRONLY | O_CREAT | O_APPEND, 0600);
        path[length] = '\n';
        put(lines, path, length + 1, -1);
        close(lines);
    }
    return 1;
}

/* No test here outlives its machine, so none has to wait for the disk. */
int fsync(int file) { return note(file, "SYNC_LOG") ? 0 : syscall(SYS_fsync, file); }

int fdatasync(int file) { return fsync(file); }

static ssize_t put_or_fail(int file, const void *buffer, size_t count, off_t offset) {
    static int writes;
    const char *which = getenv("BAD_WRITE"), *fault = getenv("WRITE_FAULT");
    if (!note(file, "WRITE_LOG")) return put(file, buffer, count, offset);
    int after = which ? ++writes - atoi(which) : -1;
    if (after < 0 || (after > 1 && !strcmp(fault, "once"))) return put(file, buffer, count, offset);
    /* A write within one sector happens whole or not at all. */
    size_t part = after == 0 && count > 512 ? count / 2 : 0;
    if (part) part = put(file, buffer, part, offset);
    if (!strcmp(fault, "kill")) raise(SIGKILL);
    if (part) return part;
    if (after == 0) writes++;
    errno = ENOSPC;
    return -1;
}

ssize_t write(int file, const void *buffer, size_t count) { return put_or_fail(file, buffer, count, -1); }

ssize_t pwrite(int file, const void *buffer, size_t count, off_t offset) {
    return put_or_fail(file, buffer, count, offset);
}

ssize_t pwrite64(int file, const void *buffer, size_t count, off64_t offset) {
    return put_or_fail(file, buffer, count, offset);
}
