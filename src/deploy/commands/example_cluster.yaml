# A cluster file for "pvc cluster bootstrap". Edit it, try it with --check, and keep it: adding nodes and upgrading
# read it too. It holds the BMCs' passwords. What is commented out shows the default, or an example where there is none.
name: east

networks:
  # Users, the API and the guests' way out. The primary has each floating address.
  upstream:
    network: 192.0.2.0/24
    floating_address: 192.0.2.250
    gateway: 192.0.2.254
    device: eno1 # a NIC, a bond or a VLAN that exists already
  # ZooKeeper, migrations and managed guest networks. Keep it private.
  cluster:
    network: 10.0.1.0/24
    floating_address: 10.0.1.250
    device: eno2
    # mtu: 1500
  # Ceph. Keep it private. With only two devices, give it the same values as cluster.
  storage:
    network: 10.0.2.0/24
    floating_address: 10.0.2.250
    device: eno3
    # mtu: 1500
  # Carries the VLANs of bridged guest networks.
  # bridged: { device: eno4 }

# 1, 3 or 5 coordinators, and any number of hypervisors. hv7 gets the seventh address of each network.
nodes:
  - name: hv1 # its host name
    ssh: 192.0.2.1
    disks: [{ device: /dev/nvme0n1 }] # empty; each becomes an OSD
    bmc: { driver: ipmi, hostname: hv1-lom.example, username: fence, password: change-me }
  - name: hv2
    ssh: 192.0.2.2
    disks: [{ device: /dev/nvme0n1 }]
    bmc: { driver: ipmi, hostname: hv2-lom.example, username: fence, password: change-me }
  - name: hv3
    ssh: 192.0.2.3
    disks: [{ device: /dev/nvme0n1 }]
    bmc: { driver: redfish, url: "https://hv3-lom.example", username: fence, password: change-me }
  # - name: hv4
  #   role: hypervisor
  #   addresses: { upstream: 192.0.2.40 }
  #   devices: { storage: enp5s0 }

# Anyone but root needs sudo with no password.
# ssh: { user: root, options: { ProxyJump: bastion.example } }

# pool: { name: vms }

# chrony uses these before Debian's pool. With sync: false, keeping the clocks right is up to you.
# time: { sync: true, servers: [ntp.example] }

# For each OSD, for ZooKeeper's heap, and for the rest of a host. VMs are placed in what is left.
# memory: { osd_mib: 4096, zookeeper_mib: 1024, system_mib: 2048 }

# A Ceph cluster that you run yourself. The nodes then have no disks, and the pool must exist.
# external_ceph:
#   fsid: 5f8c1a52-7d0e-4b6a-9c3f-2e1d4a7b8c90
#   monitors: [10.0.2.101, 10.0.2.102, 10.0.2.103]
#   user: admin
#   key: AQBpdXQgdGhlIGtleSBvZiBhZG1pbiBoZXJlLg==
#   libvirt_key: AQBwdXQgbGlidmlydCdzIG93biBrZXkgaGVyZQ==

# Routers that are to learn the managed networks' subnets.
# bgp: { asn: 65500, peers: [{ address: 192.0.2.254, asn: 65000 }] }

# Laid over the files that bootstrap writes; a node may have its own too.
# overrides: { pvc: { migration: { parallel: 2 } }, ceph: { osd: { osd_max_backfills: 2 } } }
