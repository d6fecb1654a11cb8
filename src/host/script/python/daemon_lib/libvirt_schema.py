"""What scripts import as daemon_lib.libvirt_schema: pieces of domain XML, which they fill in with format() and join."""

from xml.sax.saxutils import escape

from channel import job


def _text(value):
    return escape(str(value), {"'": "&apos;"})


class _Piece(str):
    """A name with "&" in it stays text."""

    def format(self, *values, **fields):
        fields.setdefault("bus", "virtio" if str(fields.get("disk_id")).startswith("vd") else "scsi")
        return str.format(self, *map(_text, values), **{key: _text(value) for key, value in fields.items()})


def _setting(key):
    return _text(job["settings"][key]).replace("{", "{{").replace("}", "}}")


def _cpu():
    """The attributes and the children of <cpu>, for the one that the cluster has chosen."""
    model, *features = job["cpu"].split(",+")
    required = "".join(f"<feature policy='require' name='{_text(name)}'/>" for name in features)
    if model == "default":
        return "", required
    if model in ("host-model", "host-passthrough", "maximum"):
        return f" mode='{model}'", required
    return " mode='custom' match='exact'", f"<model fallback='forbid'>{_text(model)}</model>{required}"


_cpu_mode, _cpu_model = _cpu()

libvirt_header = _Piece(f"""<domain type='{_setting("domain_type")}'>
  <name>{{vm_name}}</name>
  <uuid>{{vm_uuid}}</uuid>
  <description>{{vm_description}}</description>
  <memory unit='MiB'>{{vm_memory}}</memory>
  <vcpu>{{vm_vcpus}}</vcpu>
  <cpu{_cpu_mode}>{_cpu_model}
    <topology sockets='1' cores='{{vm_vcpus}}' threads='1'/>
  </cpu>
  <os>
    <type arch='{{vm_architecture}}' machine='pc'>hvm</type>
    <boot dev='hd'/>
    <boot dev='cdrom'/>
  </os>
  <features>
    <acpi/>
    <apic/>
  </features>
  <clock offset='utc'/>
  <on_poweroff>destroy</on_poweroff>
  <on_reboot>restart</on_reboot>
  <on_crash>restart</on_crash>
  <devices>
""")

devices_default = _Piece(f"""    <emulator>{_setting("emulator")}</emulator>
    <channel type='unix'><target type='virtio' name='org.qemu.guest_agent.0'/></channel>
    <video><model type='vga'/></video>
    <rng model='virtio'><backend model='random'>/dev/urandom</backend></rng>
    <memballoon model='virtio'><stats period='5'/></memballoon>
""")

devices_serial = _Piece(f"""    <serial type='pty'>
      <log file='{_setting("console_log_directory")}/{{vm_name}}.log' append='on'/>
    </serial>
""")

devices_vnc = _Piece("""    <graphics type='vnc' port='{vm_vncport}' autoport='{vm_vnc_autoport}' listen='{vm_vnc_bind}'/>
""")

devices_scsi_controller = _Piece("""    <controller type='scsi' index='0' model='virtio-scsi'/>
""")

devices_disk_header = _Piece("""    <disk type='network' device='disk'>
      <driver name='qemu' type='raw' discard='unmap'/>
      <target dev='{disk_id}' bus='{bus}'/>
      <auth username='libvirt'><secret type='ceph' uuid='{ceph_storage_secret}'/></auth>
      <source protocol='rbd' name='{disk_pool}/{vm_name}_{disk_id}'>
""")

devices_disk_coordinator = _Piece("""        <host name='{coordinator_name}' port='{coordinator_ceph_mon_port}'/>
""")

devices_disk_footer = _Piece("""      </source>
    </disk>
""")

devices_net_interface = _Piece("""    <interface type='bridge'>
      <mac address='{eth_macaddr}'/>
      <source bridge='{eth_bridge}'/>
      <model type='virtio'/>
    </interface>
""")

# Nodes do not run vhostmd, and a VM that has its disk would not start without it.
devices_vhostmd = _Piece("")

libvirt_footer = _Piece("""  </devices>
</domain>
""")
