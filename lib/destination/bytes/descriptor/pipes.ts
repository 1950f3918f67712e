// Facts about descriptors that lead to a pipe or a socket.

import { constants, fstatSync, openSync } from 'node:fs'
import { tryOrUndefined } from '../../../errors/try'

/** Whether a write to the descriptor can meet backpressure from a reader. */
export function isPipeOrSocket(fd: number): boolean {
  const stats = tryOrUndefined(() => fstatSync(fd))
  return stats !== undefined && (stats.isFIFO() || stats.isSocket())
}

/** Whether two descriptors lead to the same pipe or socket, as 1 and 2 do after `2>&1`. */
export function isSamePipe(fd: number, otherFd: number): boolean {
  if (fd === otherFd) return true
  const [a, b] = [fd, otherFd].map((each) =>
    tryOrUndefined(() => fstatSync(each, { bigint: true })),
  )
  return a !== undefined && a.ino !== 0n && a.ino === b?.ino && a.dev === b.dev
}

/**
 * Opens the pipe behind a descriptor a second time, in non-blocking mode. The original's mode is
 * shared with other processes, but the copy's mode is ours alone. This needs Linux's /proc, and
 * does not work for a socket.
 */
export function openPrivateCopy(fd: number): number | undefined {
  const flags = constants.O_WRONLY | constants.O_NONBLOCK
  return tryOrUndefined(() =>
    fstatSync(fd).isFIFO() ? openSync(`/proc/self/fd/${fd}`, flags) : undefined,
  )
}
