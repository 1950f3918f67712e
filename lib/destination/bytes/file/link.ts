// A symbolic link to the current file of a rotating log.

import {
  lstatSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs'
import { dirname, relative } from 'node:path'

export function pointLink(link: string, file: string): void {
  const existing = lstatSync(link, { throwIfNoEntry: false })
  if (existing === undefined) {
    mkdirSync(dirname(link), { recursive: true })
  } else if (!existing.isSymbolicLink()) {
    throw new Error('the path exists and is not a symbolic link. Move it, or change rotate.link')
  }
  // Relative, so that the link still works where the folder is mounted under another path.
  const target = relative(realpathSync(dirname(link)), realpathSync(file))
  if (existing !== undefined && readlinkSync(link) === target) return

  // A rename is atomic, so a reader or another process never finds the link missing.
  const temporary = `${link}.${process.pid}.${Math.random().toString(36).slice(2)}`
  symlinkSync(target, temporary)
  try {
    renameSync(temporary, link)
  } catch (error) {
    rmSync(temporary, { force: true })
    throw error
  }
}
