// Prints the virtual hosts of an app as a tree, for `printHosts()`.

import type { FormatSource } from '../format/nicknames'
import { toText } from '../text/bytes'
import type { CompiledBlock, HostGroup } from './host-group'
import type { Log } from './log'
import { allLogsOf, type Settings } from './settings'

interface TreeNode {
  text: string
  children: TreeNode[]
}

export function printHostGroups(groups: HostGroup[]): string {
  const lines = groups.flatMap((group) => drawTree(groupNode(group, [])))
  return `${lines.join('\n')}\n`
}

function drawTree({ text, children }: TreeNode): string[] {
  const childLines = children.flatMap((child, index) => {
    const isLastChild = index === children.length - 1
    const connector = isLastChild ? '└── ' : '├── '
    const indent = isLastChild ? '    ' : '│   '
    return drawTree(child).map((line, row) => (row === 0 ? connector : indent) + line)
  })
  return [escapeControlCharacters(text), ...childLines]
}

/** A format can contain a line break, which would break the tree. */
function escapeControlCharacters(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1))
}

function leaf(text: string): TreeNode {
  return { text, children: [] }
}

/** `outerLogs` are the logs whose details are already printed higher up in the tree. */
function groupNode(group: HostGroup, outerLogs: Log[]): TreeNode {
  const { label, settings, blocks, children } = group
  const logsAboveBlocks = [...outerLogs, ...allLogsOf(settings)]
  const logsOfBlocks = blocks.flatMap((block) => allLogsOf(block.settings))
  const logsAboveChildren = [...logsAboveBlocks, ...logsOfBlocks]

  let text = `${label}: ${serverNameOf(settings)}`
  if (settings.virtualHostPort !== undefined) {
    text += `, standing in for port ${settings.virtualHostPort}`
  }
  return {
    text,
    children: [
      ...logNodes(settings, outerLogs),
      ...blocks.map((block) => blockNode(block, logsAboveBlocks)),
      ...children.map((child) => groupNode(child, logsAboveChildren)),
    ],
  }
}

function blockNode({ source, settings }: CompiledBlock, outerLogs: Log[]): TreeNode {
  const { openingTag, aliases } = source
  const names = [serverNameOf(settings), ...aliases].join(' ')
  return {
    text: `${openingTag.value} ${names} (${openingTag.where})`,
    children: logNodes(settings, outerLogs),
  }
}

function serverNameOf({ name }: Settings): string {
  return toText(name) ?? name
}

function logNodes(settings: Settings, outerLogs: Log[]): TreeNode[] {
  const logs = allLogsOf(settings)
  if (logs.length === 0) return [leaf('no logs')]
  return logs.map((log) => {
    const declaredAt = log.spec.path ?? log.spec.where
    const text = `${log.targetName} (${declaredAt})`
    if (outerLogs.includes(log)) return leaf(`${text}, inherited`)
    return { text, children: describeLog(log).map(leaf) }
  })
}

function describeLog({ nickname, formatSource, spec }: Log): string[] {
  const { env, expr, when, filter, immediate } = spec
  const format = describeFormat(formatSource)
  const details = [nickname === undefined ? `format ${format}` : `format ${nickname}: ${format}`]
  if (immediate) details.push('written on arrival')
  if (env !== undefined) details.push(`only if env=${env}`)
  if (expr !== undefined) details.push(`only if expr=${expr.value}`)
  if (when !== undefined) details.push(`only if ${when.value.name || 'when'}() gives true`)
  if (filter !== undefined) details.push(`only if ${filter.value.name || 'filter'}() gives true`)
  return details
}

function describeFormat({ value }: FormatSource): string {
  if (typeof value === 'string') return value
  return JSON.stringify(value, (_, field: unknown) =>
    typeof field === 'function' ? 'function' : field,
  )
}
