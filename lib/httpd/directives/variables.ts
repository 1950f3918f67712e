// The directives of mod_setenvif and mod_env.

import type { EnvVariables } from '../../condition/env-variables'
import { compileRule, type RuleSpec } from '../../condition/rules'
import { Needs, type Dependency } from '../../exchange/needs'
import { environmentVariable } from '../definitions'
import {
  dependencyOn,
  type ConfigDirective,
  type ConfigDirectives,
  type LineContext,
  type TwoOrMoreArguments,
} from '../directive'
import type { Scope } from '../scope'

export const VARIABLE_DIRECTIVES: ConfigDirectives = {
  setenvif: setEnvIf({ ignoreCase: false }),
  setenvifnocase: setEnvIf({ ignoreCase: true }),
  browsermatch: browserMatch({ ignoreCase: false }),
  browsermatchnocase: browserMatch({ ignoreCase: true }),
  setenvifexpr: {
    usage: 'expression variable ...',
    definesVariables: true,
    allowedInLocation: true,
    affects: (args) => assignedVariables(args.slice(1)),
    apply([expr, ...set], line) {
      addRule({ expr, set, where: () => line.where }, line)
    },
  },
  setenv: {
    usage: 'variable [value]',
    definesVariables: true,
    allowedInLocation: true,
    affects: ([name]) => [dependencyOn('env', name)],
    apply([name, value = ''], { scope }) {
      variablesOf(scope).set(name, value)
    },
  },
  unsetenv: {
    usage: 'variable ...',
    allowedInLocation: true,
    affects: assignedVariables,
    apply(names, { scope }) {
      for (const name of names) variablesOf(scope).unset(name)
    },
  },
  passenv: {
    usage: 'variable ...',
    allowedInLocation: true,
    affects: assignedVariables,
    apply(names, { scope }) {
      for (const name of names) {
        const value = environmentVariable(name)
        if (value !== undefined) variablesOf(scope).set(name, value)
      }
    },
  },
}

function setEnvIf({ ignoreCase }: { ignoreCase: boolean }): ConfigDirective {
  return {
    usage: 'attribute pattern variable ...',
    definesVariables: true,
    allowedInLocation: true,
    affects: (args) => assignedVariables(args.slice(2)),
    apply([attribute, pattern, ...set]: TwoOrMoreArguments, line) {
      addRule({ attribute, pattern, set, ignoreCase, where: () => line.where }, line)
    },
  }
}

function browserMatch({ ignoreCase }: { ignoreCase: boolean }): ConfigDirective {
  return {
    usage: 'pattern variable ...',
    definesVariables: true,
    allowedInLocation: true,
    affects: (args) => assignedVariables(args.slice(1)),
    apply([pattern, ...set], line) {
      addRule({ attribute: 'User-Agent', pattern, set, ignoreCase, where: () => line.where }, line)
    },
  }
}

function addRule(rule: RuleSpec, { scope }: LineContext): void {
  // The rule is compiled here only to find a mistake while the line can still be ignored.
  compileRule(rule, new Needs(), () => {})
  const { rules } = scope.location ?? scope.declaration
  rules.push(rule)
}

function variablesOf({ location, declaration }: Scope): EnvVariables {
  return (location ?? declaration).variables
}

/** Each assignment is `name`, `!name` or `name=value`. */
function assignedVariables(assignments: string[]): Dependency[] {
  return assignments.map((assignment) => {
    const [name] = assignment.replace(/^!/, '').split('=', 1)
    return dependencyOn('env', name)
  })
}
