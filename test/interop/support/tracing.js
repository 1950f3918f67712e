'use strict'

// Preloaded into a child process. TRACED lists the instrumentations to turn on.

const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http')
const { PinoInstrumentation } = require('@opentelemetry/instrumentation-pino')
const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node')

const INSTRUMENTATIONS = { http: HttpInstrumentation, pino: PinoInstrumentation }

new NodeTracerProvider().register()
for (const name of process.env.TRACED.split(',').filter(Boolean)) {
  new INSTRUMENTATIONS[name]().enable()
}
