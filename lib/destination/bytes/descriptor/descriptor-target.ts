// Resolves a target that is a file descriptor, or stands for one.

import { resolve } from 'node:path'
import { supportsColor } from '../../stdio/color'
import { StdioSink } from '../../stdio/stdio-sink'
import type { ByteTarget, TargetContext, TargetSpec } from '../../target-types'
import { DescriptorSink } from './descriptor-sink'
import { descriptorAt, STDIO_PATHS, stdioDescriptor } from './paths'

/**
 * Returns the file descriptor that the target refers to, if any. `process.stdout` is treated as
 * descriptor 1, because at exit a descriptor can still be written to, while a stream may not.
 */
export function descriptorOf(
  target: TargetSpec['target'],
  { serverRoot }: TargetContext,
): number | undefined {
  if (typeof target === 'number') return target
  if (typeof target === 'string') {
    return stdioDescriptor(target) ?? descriptorAt(resolve(serverRoot, target))
  }
  // The descriptor is checked first, because reading `process.stdout` creates the stream.
  const { fd } = target as { fd?: unknown }
  if (fd === 1 && target === process.stdout) return fd
  if (fd === 2 && target === process.stderr) return fd
  return undefined
}

export function descriptorTarget({ target }: TargetSpec, context: TargetContext): ByteTarget {
  const fd = descriptorOf(target, context) as number
  const identity = { takes: 'bytes', key: fd, name: STDIO_PATHS.get(fd) ?? `fd ${fd}` } as const
  if (fd !== 1 && fd !== 2) {
    return { ...identity, createSink: (listener) => new DescriptorSink(fd, listener) }
  }
  return {
    ...identity,
    color: supportsColor(fd),
    createSink: (listener) => new StdioSink(fd, listener, context.appLogger ?? {}),
  }
}
