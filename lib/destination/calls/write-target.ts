// The target that is an object with a `write` method, like morgan's `stream` option.

import type { LineTarget, TargetSpec } from '../target-types'

export function writeTarget({ target }: TargetSpec): LineTarget {
  const object = target as Pick<LineTarget, 'write'>
  return { takes: 'lines', key: target, name: 'stream', write: (line) => object.write(line) }
}
