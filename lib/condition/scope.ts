// The context in which a rule, an expression or a pattern is compiled.

import type { ErrorReporter } from '../errors/errors'
import type { Dependency } from '../exchange/needs'
import type { Stage } from '../exchange/request-variables'

export interface CompileScope {
  stage?: Stage
  /** The compiler adds everything that the compiled code reads to this set. */
  reads?: Set<Dependency>
  /** Receives problems that do not stop start-up. */
  warn?: ErrorReporter
  /** Whether the caller reads the groups of a match, as a rule does that sets `name=$1`. */
  usesGroups?: boolean
}
