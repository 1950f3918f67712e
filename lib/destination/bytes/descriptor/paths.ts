// Finds out what a path leads to, through symbolic links.

import { readlinkSync, realpathSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { tryOrUndefined } from '../../../errors/try'

export const STDIO_PATHS = new Map([
  [1, '/dev/stdout'],
  [2, '/dev/stderr'],
])
const DESCRIPTOR_FOLDERS = ['/dev/fd', '/proc/self/fd', '/proc/thread-self/fd']
const MAX_LINKS = 40

/** Resolves symbolic links in the part of the path that exists. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path)
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path))
  }
}

/** Returns 1 for `/dev/stdout` and 2 for `/dev/stderr`, on every platform. */
export function stdioDescriptor(path: string): number | undefined {
  return [...STDIO_PATHS].find(([, stdioPath]) => stdioPath === path)?.[0]
}

/**
 * Returns the descriptor that a path such as /dev/fd/3 stands for. Links are followed one at a
 * time, because /dev/fd/3 is itself a link. Resolving them all at once would lose the number.
 */
export function descriptorAt(path: string, linksLeft = MAX_LINKS): number | undefined {
  const folder = realPath(dirname(path))
  const name = basename(path)
  const stdio = stdioDescriptor(join(folder, name))
  if (stdio !== undefined) return stdio

  const isNumber = /^[1-9]\d{0,8}$/.test(name)
  if (isNumber && DESCRIPTOR_FOLDERS.some((known) => realPath(known) === folder)) {
    return Number(name)
  }
  const linkTarget = linksLeft > 0 ? tryOrUndefined(() => readlinkSync(path)) : undefined
  if (linkTarget === undefined) return undefined
  return descriptorAt(resolve(folder, linkTarget), linksLeft - 1)
}
