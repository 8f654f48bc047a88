# One of three PostgreSQL servers for several cvpki nodes; docs/nodes.md explains the whole.
# On each server, change `name` and the addresses that end in .11. Set the passwords and the TLS
# files, and give etcd and the REST API client certificates before production.
scope: cvpki
name: db1

restapi:
  listen: 192.0.2.11:8008
  connect_address: 192.0.2.11:8008

etcd3:
  hosts: [192.0.2.11:2379, 192.0.2.12:2379, 192.0.2.13:2379]

bootstrap:
  dcs:
    # Only a standby that has every acknowledged commit is promoted.
    synchronous_mode: true
    # Without such a standby, commits wait. Otherwise a released certificate could be lost.
    synchronous_mode_strict: true
    synchronous_node_count: 1
    postgresql:
      use_pg_rewind: true
      parameters:
        synchronous_commit: "on"
        max_connections: 200
  pg_hba: [local all postgres peer]
  initdb:
    - encoding: UTF8
    - locale: C
    - data-checksums

postgresql:
  listen: 192.0.2.11:5432
  connect_address: 192.0.2.11:5432
  data_dir: /var/lib/postgresql/15/cvpki
  bin_dir: /usr/lib/postgresql/15/bin
  use_unix_socket: true
  authentication:
    superuser: {username: postgres, password: CHANGE-ME}
    replication: {username: replicator, password: CHANGE-ME}
    rewind: {username: rewinder, password: CHANGE-ME}
  parameters:
    unix_socket_directories: /var/run/postgresql
    ssl: "on"
    ssl_cert_file: /etc/patroni/server.pem
    ssl_key_file: /etc/patroni/server.key
  pg_hba:
    - local all postgres peer
    - local replication replicator scram-sha-256
    - hostssl replication replicator 192.0.2.0/24 scram-sha-256
    - hostssl postgres rewinder 192.0.2.0/24 scram-sha-256
    - hostssl cvpki cvpki,cvpki_owner 192.0.2.0/24 scram-sha-256
