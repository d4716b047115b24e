# shellcheck shell=bash disable=SC2154 # `with` sets the variables that this reads.
"$here/apt-install" rabbitmq-server

http_port=$((first_port + 1))
export QPID_MANAGEMENT_URL=http://guest:guest@127.0.0.1:$http_port

echo '[rabbitmq_amqp1_0, rabbitmq_management].' >"$scratch/plugins"
cat >"$scratch/rabbitmq.conf" <<CONF
listeners.tcp.1 = 127.0.0.1:$first_port
management.tcp.ip = 127.0.0.1
management.tcp.port = $http_port
CONF

# Left to Erlang, epmd would become a daemon and outlive the broker's process group.
# Debian's /usr/sbin/rabbitmq-server would switch to the system's own user and folders.
echo 'Server startup complete' >"$scratch/ready"
write_script "$scratch/launch" env \
  HOME="$scratch" \
  ERL_EPMD_ADDRESS=127.0.0.1 \
  ERL_EPMD_PORT=$((first_port + 2)) \
  ERL_AFLAGS='-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none' \
  RABBITMQ_DIST_PORT=$((first_port + 3)) \
  RABBITMQ_NODENAME=rabbit@localhost \
  RABBITMQ_CONF_ENV_FILE="$scratch/none" \
  RABBITMQ_ADVANCED_CONFIG_FILE="$scratch/none.config" \
  RABBITMQ_CONFIG_FILE="$scratch/rabbitmq.conf" \
  RABBITMQ_ENABLED_PLUGINS_FILE="$scratch/plugins" \
  RABBITMQ_MNESIA_BASE="$scratch/data" \
  RABBITMQ_LOG_BASE="$scratch" \
  RABBITMQ_LOGS=- \
  sh -c 'epmd & exec /usr/lib/rabbitmq/bin/rabbitmq-server'
