// Reads the active span of @opentelemetry/api.
//
// The package is not loaded. Every copy of its version 1 keeps the tracer's context manager under
// one global symbol, so this also finds a tracer that an agent has injected from outside the app's
// node_modules. An app without a tracer, and its bundler, have nothing to resolve.

import type { Context, ContextManager, Span } from '@opentelemetry/api'

const API = Symbol.for('opentelemetry.js.api.1')
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN')

const registry = globalThis as { [API]?: { context?: ContextManager } }

export const hasTracer = (): boolean => registry[API]?.context !== undefined

/** The same as `trace.getSpan(context)`. */
export function spanIn(context: Context | null | undefined): Span | undefined {
  return context?.getValue(SPAN) as Span | undefined
}

/** The same as `trace.getActiveSpan()`. */
export const activeSpan = (): Span | undefined => spanIn(registry[API]?.context?.active())
