// One log file that is open for appending.

import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  type BigIntStats,
} from 'node:fs'
import { dirname } from 'node:path'
import { tryOrUndefined } from '../../../errors/try'
import { FdWriter } from '../fd-writer'
import type { Batch } from '../sink'

const { O_APPEND, O_CREAT, O_NONBLOCK = 0, O_WRONLY } = constants

export const errorCode = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? ''

/** Closes the files of an app that was dropped without `close()`. */
const forgottenFiles = new FinalizationRegistry((fd: number) => tryOrUndefined(() => closeSync(fd)))

export class OpenFile {
  readonly path: string
  readonly stats: BigIntStats
  readonly #writer: FdWriter

  /** `mode` applies if the file has to be created. */
  constructor(path: string, mode: number) {
    const fd = openForAppending(path, mode)
    this.path = path
    this.stats = fstatSync(fd, { bigint: true })
    this.#writer = new FdWriter(fd)
    forgottenFiles.register(this, fd, this)
  }

  get isDeleted(): boolean {
    return fstatSync(this.#writer.fd).nlink === 0
  }

  isSameFile(other: BigIntStats | undefined): boolean {
    return other?.ino === this.stats.ino && other.dev === this.stats.dev
  }

  write(batch: Batch): number {
    try {
      return this.#writer.write(batch.bytes, batch.sent)
    } catch (error) {
      const partialLine = batch.bytes.subarray(0, batch.sent)
      if (batch.sent > 0 && this.#truncatePartialLine(partialLine)) batch.sent = 0
      throw error
    }
  }

  close(): void {
    forgottenFiles.unregister(this)
    closeSync(this.#writer.fd)
  }

  /** Cuts a partial line off the end of the file, unless another process has appended since. */
  #truncatePartialLine(partialLine: Buffer): boolean {
    if (!this.stats.isFile()) return false
    let reader: number | undefined
    try {
      reader = openSync(this.path, 'r')
      const stats = fstatSync(reader, { bigint: true })
      const start = Number(stats.size) - partialLine.length
      // One byte more, to notice if the file has grown in the meantime.
      const tail = Buffer.alloc(partialLine.length + 1)
      const length = readSync(reader, tail, 0, tail.length, start)
      if (!this.isSameFile(stats) || !partialLine.equals(tail.subarray(0, length))) return false
      ftruncateSync(this.#writer.fd, start)
      return true
    } catch {
      return false
    } finally {
      if (reader !== undefined) closeSync(reader)
    }
  }
}

function openForAppending(path: string, mode: number): number {
  // Non-blocking, in case the path is a named pipe.
  const flags = O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK
  try {
    return openSync(path, flags, mode)
  } catch (error) {
    // The folder is created only if it is missing, because that needs more rights than appending.
    if (errorCode(error) !== 'ENOENT') throw error
    mkdirSync(dirname(path), { recursive: true })
    return openSync(path, flags, mode)
  }
}
