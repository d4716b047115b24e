# shellcheck shell=bash disable=SC2154 # `with` sets the variables that this reads.
# What RabbitMQ 3 and 4 have in common: their accounts, their ports and how they are started.
http_port=$((first_port + 1))
export QPID_MANAGEMENT_URL=http://guest:guest@127.0.0.1:$http_port
export TEST_BROKER_LIMITED_URL=amqp://limited:limited@127.0.0.1:$first_port
# Debian's /usr/sbin/rabbitmq-server would switch to the system's own user and folders.
rabbitmq_path=/usr/lib/rabbitmq/bin

# set_up_rabbitmq ROOT FOLDER PLUGINS: sets a node up in FOLDER of the system at ROOT, which is empty for this one.
# Standard input holds more lines for rabbitmq.conf.
set_up_rabbitmq() {
  local root=$1 home=$2
  echo "[$3]." >"$root$home/plugins"
  cat >"$root$home/definitions.json" <<JSON
{
  "vhosts": [{"name": "/"}],
  "users": [
    {"name": "guest", "password": "guest", "tags": "administrator"},
    {"name": "limited", "password": "limited", "tags": ""}
  ],
  "permissions": [
    {"user": "guest", "vhost": "/", "configure": ".*", "write": ".*", "read": ".*"},
    {"user": "limited", "vhost": "/", "configure": "", "write": ".*", "read": ".*"}
  ]
}
JSON
  {
    echo "listeners.tcp.1 = 127.0.0.1:$first_port"
    echo 'management.tcp.ip = 127.0.0.1'
    echo "management.tcp.port = $http_port"
    echo "load_definitions = $home/definitions.json"
    cat
  } >"$root$home/rabbitmq.conf"

  # Left to Erlang, epmd would become a daemon and outlive the broker's process group.
  echo 'Server startup complete' >"$scratch/ready"
  write_script "$scratch/launch" ${root:+/usr/sbin/chroot "$root"} env \
    HOME="$home" \
    PATH="$rabbitmq_path:$PATH" \
    LANG=C.UTF-8 \
    ERL_EPMD_ADDRESS=127.0.0.1 \
    ERL_EPMD_PORT=$((first_port + 2)) \
    ERL_AFLAGS='-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none' \
    RABBITMQ_DIST_PORT=$((first_port + 3)) \
    RABBITMQ_NODENAME=rabbit@localhost \
    RABBITMQ_CONF_ENV_FILE="$home/none" \
    RABBITMQ_ADVANCED_CONFIG_FILE="$home/none.config" \
    RABBITMQ_CONFIG_FILE="$home/rabbitmq.conf" \
    RABBITMQ_ENABLED_PLUGINS_FILE="$home/plugins" \
    RABBITMQ_MNESIA_BASE="$home/data" \
    RABBITMQ_LOG_BASE="$home" \
    RABBITMQ_LOGS=- \
    sh -c 'epmd & exec rabbitmq-server'
}
