// What a `target` means: its identity, its name in messages, and the sink for it.

import { realpathSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import type { Writable } from 'node:stream'
import { ApacheLogError, reasonOf } from '../errors'
import { splitWords } from '../words'
import { DescriptorSink } from './descriptor'
import { FileSink } from './file'
import { ProgramSink } from './program'
import { Rotation } from './rotation'
import type { Sink } from './sink'
import { StreamSink } from './stream'

export interface TargetSpec {
  target: string | number | Writable
  /** The option or the line that names it. */
  where: string
  rotate?: boolean | { keep?: number } | undefined
  mode?: number | undefined
}

export interface Target {
  /** Equal for targets that are one destination. */
  key: unknown
  name: string
  createSink: () => Sink
}

const STANDARD = ['/dev/stdout', '/dev/stderr']

export function resolveTarget (spec: TargetSpec, serverRoot: string): Target {
  const { where, rotate, mode = 0o640 } = spec
  const target = descriptorOf(spec.target) ?? spec.target
  if (rotate && (typeof target !== 'string' || target.startsWith('|'))) {
    throw new ApacheLogError('OPTION', where, 'only a file can rotate. Give a path, or leave rotate out.')
  }
  if (typeof target === 'number') return { key: target, name: STANDARD[target - 1] ?? `fd ${target}`, createSink: () => new DescriptorSink(target) }
  if (typeof target !== 'string') return { key: target, name: 'stream', createSink: () => new StreamSink(target) }
  if (target.startsWith('|')) return programTarget(target, where, serverRoot)

  const path = resolve(serverRoot, target)
  if (!rotate) return { key: realPath(path), name: path, createSink: () => new FileSink(path, mode) }
  try {
    const rotation = new Rotation(resolve(serverRoot.replaceAll('%', '%%'), target), rotate === true ? undefined : rotate.keep)
    return { key: `rotate ${realPath(path)}`, name: path, createSink: () => new FileSink(path, mode, rotation) }
  } catch (error) {
    throw new ApacheLogError('OPTION', where, `cannot rotate: ${reasonOf(error)}. Write a path such as access-%Y-%m-%d.log.`)
  }
}

/** `process.stdout` counts too: only through its descriptor can lines be written at exit. */
function descriptorOf (target: TargetSpec['target']): number | undefined {
  if (typeof target === 'number') return target
  if (typeof target === 'string') return STANDARD.indexOf(target) + 1 || undefined
  const { fd } = target as { fd?: unknown }
  return (fd === 1 && target === process.stdout) || (fd === 2 && target === process.stderr) ? fd : undefined
}

function programTarget (target: string, where: string, cwd: string): Target {
  const shell = target.startsWith('|$')
  const text = target.replace(/^\|[|$]?/, '').trim()
  const [program, ...args] = shell ? [text] : splitWords(text)
  if (!program) throw new ApacheLogError('OPTION', where, 'no program follows the |. Write |program args.')
  return { key: JSON.stringify([shell, cwd, program, args]), name: target, createSink: () => new ProgramSink({ program, args, shell, cwd }) }
}

/** Through symbolic links, as far as the path exists. */
function realPath (path: string): string {
  try {
    return realpathSync.native(path)
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path))
  }
}
