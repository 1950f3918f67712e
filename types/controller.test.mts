// Compiled, never run. It is apart from the other tests, because it needs Fastify 5.10.

import Fastify from 'fastify'
import { createLogController } from 'fastify-apache-log'

Fastify({ logController: createLogController() })
Fastify({ logController: createLogController({ disableRequestLogging: ({ url }) => url === '/' }) })
// @ts-expect-error The label is a string.
createLogController({ requestIdLogLabel: 1 })
