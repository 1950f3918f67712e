import Fastify = require('fastify')
import apacheLog = require('fastify-apache-log')

const options: apacheLog.ApacheLogOptions = { logFormat: 'combined' }
Fastify().register(apacheLog, options).register(apacheLog.default).apacheLog.stats()

// @ts-expect-error The value has the wrong type.
Fastify().register(apacheLog, { bufferedLogs: 'yes' })
