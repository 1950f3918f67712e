// Determines what a `target` option means: its identity, its name in messages, and its sink.

import { resolve } from 'node:path'
import type { Writable } from 'node:stream'
import { ApacheLogError } from '../errors/errors'
import { splitWords } from '../text/words'
import { DescriptorSink } from './bytes/descriptor/descriptor-sink'
import { descriptorAt, STDIO_PATHS, stdioDescriptor } from './bytes/descriptor/paths'
import { fileTarget } from './bytes/file/file-target'
import { FunctionSink } from './calls/function-sink'
import { isLogger, levelsOf, recordWriter, whyLinesAreDiscarded, type Logger } from './calls/logger'
import { StreamSink } from './bytes/stream-sink'
import type * as programSink from './bytes/program/program-sink'
import type { Sink, SinkListener } from './bytes/sink'
import { supportsColor } from './stdio/color'
import { StdioSink } from './stdio/stdio-sink'
import type { Target, TargetSpec } from './target-types'

export type { TargetSpec }

const loadPrograms = (): typeof programSink => require('./bytes/program/program-sink')

/** `isJson` says that the lines are JSON objects. */
export function resolveTarget(spec: TargetSpec, serverRoot: string, isJson: boolean): Target {
  const { where } = spec
  const target = descriptorOf(spec.target, serverRoot) ?? spec.target
  const isFile = typeof target === 'string' && !target.startsWith('|')
  if (!isFile) assertNoRotation(spec)
  if (typeof target === 'object' && isLogger(target)) return loggerTarget(target, spec, isJson)
  if (typeof target === 'object') return objectTarget(target as Writable)
  if (typeof target === 'number') return descriptorTarget(target)
  if (!isFile) return programTarget(target, where, serverRoot)
  return fileTarget(target, spec, serverRoot)
}

/** For a target that is not a file. */
export function assertNoRotation({ rotate, where }: TargetSpec): void {
  if (!rotate) return
  const problem = 'only a file can rotate. Use a path as the target, or remove rotate.'
  throw new ApacheLogError('OPTION', where, problem)
}

/**
 * Returns the file descriptor that the target refers to, if any. `process.stdout` is treated as
 * descriptor 1, because at exit a descriptor can still be written to, while a stream may not.
 */
function descriptorOf(target: TargetSpec['target'], serverRoot: string): number | undefined {
  if (typeof target === 'number') return target
  if (typeof target === 'string') {
    if (target.startsWith('|')) return undefined
    return stdioDescriptor(target) ?? descriptorAt(resolve(serverRoot, target))
  }
  // The descriptor is checked first, because reading `process.stdout` creates the stream.
  const { fd } = target as { fd?: unknown }
  if (fd === 1 && target === process.stdout) return fd
  if (fd === 2 && target === process.stderr) return fd
  return undefined
}

function descriptorTarget(fd: number): Target {
  const name = STDIO_PATHS.get(fd) ?? `fd ${fd}`
  if (fd !== 1 && fd !== 2) {
    return { key: fd, name, createSink: (listener) => new DescriptorSink(fd, listener) }
  }
  return {
    key: fd,
    name,
    color: supportsColor(fd),
    createSink: (listener, appLogger) => new StdioSink(fd, listener, appLogger),
  }
}

function objectTarget(target: Writable): Target {
  const isStream = typeof target.on === 'function'
  const createSink = (listener: SinkListener): Sink =>
    isStream
      ? new StreamSink(target, listener)
      : new FunctionSink((line) => target.write(line), listener)
  return { key: target, name: 'stream', createSink }
}

function loggerTarget(logger: Logger, spec: TargetSpec, isJson: boolean): Target {
  const { level, where } = spec
  const problem = whyLinesAreDiscarded(logger, { logHasLevel: level !== undefined })
  const levelName = typeof level === 'function' ? 'function' : String(level ?? 'info')
  return {
    key: logger,
    // `stats()` counts each level of a logger separately. JSON and text need different sinks.
    variant: `${levelName} ${isJson}`,
    name: 'logger',
    levels: levelsOf(logger),
    createSink: (listener) =>
      new FunctionSink(recordWriter(logger, isJson, where, listener), listener),
    warning: problem === undefined ? undefined : new ApacheLogError('UNUSED', where, problem),
  }
}

function programTarget(target: string, where: string, cwd: string): Target {
  // As in Apache, `|$command` runs in a shell, while `|program` and `||program` do not.
  const shell = target.startsWith('|$')
  const commandLine = target.replace(/^\|[|$]?/, '').trim()
  const [program, ...args] = shell ? [commandLine] : splitWords(commandLine)
  if (!program) {
    throw new ApacheLogError('OPTION', where, 'no program follows the |. Write |program args.')
  }
  const { ProgramSink } = loadPrograms()
  const command = { program, args, shell, cwd }
  return {
    key: JSON.stringify(command),
    name: target,
    createSink: (listener) => new ProgramSink(command, target, listener),
  }
}
