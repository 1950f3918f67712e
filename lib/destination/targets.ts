// The table of the kinds of target. docs/architecture.md says how to add one.

import { ApacheLogError } from '../errors/errors'
import { descriptorOf, descriptorTarget } from './bytes/descriptor/descriptor-target'
import { fileTarget } from './bytes/file/file-target'
import { isProgram, programTarget } from './bytes/program/program-target'
import { isStream, streamTarget } from './bytes/stream-sink'
import { isLogger, loggerTarget } from './calls/logger-target'
import { isRequestLog, requestLogTarget } from './calls/request-log'
import { writeTarget } from './calls/write-target'
import type { Target, TargetContext, TargetSpec } from './target-types'

interface TargetKind {
  /** `target` is the value of the option. */
  matches: (target: TargetSpec['target'], context: TargetContext) => boolean
  resolve: (spec: TargetSpec, context: TargetContext) => Target
}

/** The first row that matches wins. Text that matches no row is the path of a file. */
const KINDS: TargetKind[] = [
  { matches: isProgram, resolve: programTarget },
  { matches: (...args) => descriptorOf(...args) !== undefined, resolve: descriptorTarget },
  { matches: isRequestLog, resolve: requestLogTarget },
  // A winston logger is also a stream.
  { matches: isLogger, resolve: loggerTarget },
  { matches: isStream, resolve: streamTarget },
  { matches: (target) => typeof target === 'object', resolve: writeTarget },
]

export function resolveTarget(spec: TargetSpec, context: TargetContext): Target {
  const kind = KINDS.find(({ matches }) => matches(spec.target, context))
  if (kind === undefined) return fileTarget(spec, context)
  if (spec.rotate) {
    const problem = 'only a file can rotate. Use a path as the target, or remove rotate.'
    throw new ApacheLogError('OPTION', spec.where, problem)
  }
  return kind.resolve(spec, context)
}
