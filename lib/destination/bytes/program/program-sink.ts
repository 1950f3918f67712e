// A piped log: a program that reads the lines, and is restarted when it dies.

import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync } from 'node:fs'
import type { Socket } from 'node:net'
import { performance } from 'node:perf_hooks'
import { ApacheLogError } from '../../../errors/errors'
import { afterThisTurn, startTimer, type CancelTimer } from '../../../runtime/timers'
import { StreamSink } from '../stream-sink'
import { PIPE_BUF, type Batch, type Sink, type SinkListener } from '../sink'
import { ProgramPipe } from './pipe'
import { spawnProgram, type Command } from './spawn'

/** The delay before a restart doubles between these limits while the program keeps dying. */
const RESTART_DELAY_MS = { min: 50, max: 2000 }
/** A shell starts even if its command is wrong. We wait this long to see whether it exits. */
const SHELL_START_MS = 200
const POSIX_SHELL_FAILURES = new Map([
  [2, 'is not valid'],
  [126, 'cannot be run'],
  [127, 'was not found'],
])
/** cmd.exe has no status of its own for a command that is missing. */
const WINDOWS_SHELL_FAILURES = new Map([
  [1, 'was not found, or failed at once'],
  [9009, 'was not found'],
])
/** At close: how long the program gets to end by itself, and then after each signal. */
const END_OF_INPUT_GRACE_MS = 3000
const SIGNAL_GRACE_MS = 1000

export class ProgramSink implements Sink {
  readonly batchSize = PIPE_BUF
  readonly #command: Command
  readonly #targetName: string
  readonly #listener: SinkListener
  #pipe: ProgramPipe | undefined
  /** The fallback where no `ProgramPipe` can be created. */
  #stdin: StreamSink | undefined
  /** Undefined while the program is not running. */
  #child: ChildProcess | undefined
  /** True from a successful `open` until `close`. */
  #restartsOnExit = false
  #cancelRestart: CancelTimer | undefined
  #restartDelayMs = 0

  constructor(command: Command, targetName: string, listener: SinkListener) {
    this.#command = command
    this.#targetName = targetName
    this.#listener = listener
  }

  async open(): Promise<void> {
    const { cwd, shell } = this.#command
    if (!existsSync(cwd)) mkdirSync(cwd, { recursive: true })
    this.#pipe = await ProgramPipe.create()
    const child = this.#start()
    await once(child, 'spawn')
    if (shell && (await this.#waitForExit(SHELL_START_MS))) throwIfShellFailed(child.exitCode)

    this.#restartsOnExit = true
    if (this.#child === undefined) this.#onDeath(`the program ended with status ${child.exitCode}`)
  }

  write(batch: Batch): number {
    if (this.#child === undefined) return 0
    return (this.#pipe ?? this.#stdin)?.write(batch) ?? 0
  }

  beforeFinalFlush(): void {
    if (this.#restartsOnExit && this.#child === undefined) this.#restart()
  }

  async close(): Promise<void> {
    this.#restartsOnExit = false
    this.#cancelRestart?.()
    this.#pipe?.end()
    this.#child?.stdin?.end()
    await this.#waitForExit(END_OF_INPUT_GRACE_MS)
    await this.#signalIfRunning('SIGTERM')
    await this.#signalIfRunning('SIGKILL')
    this.#requeueUnread()
    this.#pipe?.close()
  }

  #start(): ChildProcess {
    const child = spawnProgram(this.#command, this.#pipe?.programEnd ?? 'pipe')
    const startedAt = performance.now()
    // A failure to start is detected by the missing pid.
    child.on('error', () => {})
    if (child.pid === undefined) return child

    child.on('exit', (status, signal) => {
      this.#child = undefined
      if (!this.#restartsOnExit) return
      // If the program was a shell pipeline, its other processes may still be running.
      signalProcessGroup(child, 'SIGTERM')
      if (performance.now() - startedAt > RESTART_DELAY_MS.max) this.#restartDelayMs = 0
      this.#onDeath(`the program ended with ${signal ?? `status ${status}`}`)
    })
    child.unref()
    if (child.stdin) {
      const stdin = child.stdin as Socket
      this.#stdin = new StreamSink(stdin.unref(), this.#listener)
      this.#stdin.open()
    }
    this.#child = child
    return child
  }

  #onDeath(reason: string): void {
    const { min, max } = RESTART_DELAY_MS
    this.#requeueUnread()
    this.#restartDelayMs = Math.min(Math.max(this.#restartDelayMs * 2, min), max)
    this.#cancelRestart = startTimer(this.#restartDelayMs, () => this.#restart())
    this.#listener.onFault(new Error(reason))
  }

  #restart(): void {
    this.#cancelRestart?.()
    try {
      this.#start()
    } catch {
      // Node throws some errors of `spawn`, and emits the others. Either way no child is running.
    }
    if (this.#child === undefined) this.#onDeath('the program cannot start')
    else this.#listener.onWritable()
  }

  #requeueUnread(): void {
    if (this.#pipe !== undefined) this.#listener.requeue(this.#pipe.takeUnread())
  }

  async #signalIfRunning(signal: NodeJS.Signals): Promise<void> {
    const child = this.#child
    if (child === undefined) return
    const problem = `the program is still running after its input was closed. Sending ${signal}.`
    this.#listener.report(new ApacheLogError('WRITE', this.#targetName, problem))
    signalProcessGroup(child, signal)
    await this.#waitForExit(SIGNAL_GRACE_MS)
  }

  /** Resolves to false if the program is still running after the timeout. */
  #waitForExit(timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.#child === undefined) return resolve(true)
      // One more turn lets us see an exit that happened while the event loop was busy.
      const onTimeout = (): void => afterThisTurn(() => resolve(false))
      // The child is unreferenced, so the timer has to keep the process alive.
      const cancelTimeout = startTimer(timeoutMs, onTimeout, { keepAlive: true })
      this.#child.once('exit', () => {
        cancelTimeout()
        resolve(true)
      })
    })
  }
}

function throwIfShellFailed(status: number | null): void {
  const failures = process.platform === 'win32' ? WINDOWS_SHELL_FAILURES : POSIX_SHELL_FAILURES
  const failure = failures.get(status ?? 0)
  if (failure === undefined) return
  throw new Error(`the shell ended with status ${status}: the command ${failure}`)
}

function signalProcessGroup(child: ChildProcess, signal: NodeJS.Signals): void {
  if (child.pid === undefined) return
  try {
    process.kill(-child.pid, signal)
  } catch {
    // The group is empty, or the system has no process groups.
    child.kill(signal)
  }
}
