// Whether a descriptor blocks. That mode is shared with every process that has the descriptor, so we leave it be.

import { closeSync, constants, fstatSync, openSync, readFileSync, readSync } from 'node:fs'
import { Socket } from 'node:net'
import { isMainThread } from 'node:worker_threads'
import { attempt } from '../attempt'
import { hasStandardStream, setBlocking } from './internals'

const { O_NONBLOCK = 0, O_WRONLY } = constants
const INFO = Buffer.alloc(64)

/** A socket object is Node's only way to set the mode. These are never read, written or destroyed. */
const switches = new Map<number, Socket>()
/** Our piped programs, which have not asked for a blocking descriptor. */
export const ownChildren = new Set<number>()

/** On Linux, opening a pipe anew gives a descriptor with a mode of its own. */
export function openPipeAnew (fd: number): number | undefined {
  return attempt(() => fstatSync(fd).isFIFO() ? openSync(`/proc/self/fd/${fd}`, O_WRONLY | O_NONBLOCK) : undefined)
}

export class Mode {
  readonly #fd: number
  #info: number | undefined
  #hasStream: boolean

  constructor (fd: number) {
    this.#fd = fd
    this.#info = attempt(() => openSync(`/proc/self/fdinfo/${fd}`, 'r'))
    this.#hasStream = fd <= 2 && (!isMainThread || hasStandardStream(fd))
  }

  /** Not known without /proc. */
  get blocks (): boolean | undefined {
    const length = this.#info === undefined ? 0 : attempt(() => readSync(this.#info!, INFO, 0, INFO.length, 0))
    const flags = /flags:\s*(\d+)/.exec(INFO.toString('latin1', 0, length ?? 0))?.[1]
    return flags === undefined ? undefined : (parseInt(flags, 8) & O_NONBLOCK) === 0
  }

  /** `process.stdout` or `process.stderr`, once the app has used it: the first use makes a pipe non-blocking. */
  get stream (): NodeJS.WriteStream | undefined {
    this.#hasStream ||= this.#fd <= 2 && this.blocks !== true
    if (!this.#hasStream) return undefined
    return this.#fd === 1 ? process.stdout : process.stderr
  }

  /** For a descriptor that cannot be opened anew. One that blocks is non-blocking for the moment of the write. */
  withoutBlocking (write: () => number): number {
    const { blocks } = this
    const fd = this.#fd
    // A child that was given standard output counts on its blocking. Then we block, as `process.stdout` does.
    if (blocks === false || (fd <= 2 && (blocks === undefined || hasOtherChildren()))) return write()
    const socket = switchFor(fd)
    setBlocking(socket, false)
    try {
      return write()
    } finally {
      if (blocks) setBlocking(socket, true)
    }
  }

  close (): void {
    if (this.#info !== undefined) closeSync(this.#info)
    this.#info = undefined
  }
}

function switchFor (fd: number): Socket | undefined {
  // A worker thread's socket would close the descriptor when the thread ends.
  if (!isMainThread) return undefined
  const socket = switches.get(fd) ?? attempt(() => new Socket({ fd, readable: false, writable: false }).unref())
  if (socket !== undefined) switches.set(fd, socket)
  return socket
}

function hasOtherChildren (): boolean {
  const listed = attempt(() => readFileSync('/proc/thread-self/children', 'latin1'))
  if (listed === undefined) return process.getActiveResourcesInfo().includes('ProcessWrap')
  return listed.split(' ').some((pid) => pid !== '' && !ownChildren.has(Number(pid)))
}

/** Node makes the standard output and error of a child blocking, and so ours too, unless the child gets its own. */
export function withOwnOutput<T> (start: (output: Array<number | 'inherit'>) => T): T {
  const outputs = [1, 2].map((fd) => {
    const mode = new Mode(fd)
    const { blocks } = mode
    mode.close()
    return { fd, blocks, own: openPipeAnew(fd) }
  })
  try {
    return start(outputs.map(({ own }) => own ?? 'inherit'))
  } finally {
    for (const { fd, blocks, own } of outputs) {
      if (own !== undefined) closeSync(own)
      else if (blocks !== true && !attempt(() => fstatSync(fd).isCharacterDevice())) setBlocking(switchFor(fd), false)
    }
  }
}
