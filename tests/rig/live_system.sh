# Builds a small Debian 12 with a kernel and signed boot loaders, for an installer to copy onto a disk.
# Arguments: WORK_DIRECTORY. apt's sources come on standard input. The result is WORK_DIRECTORY/result.
set -eu
cd "$1"
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8
packages="linux-image-cloud-amd64 systemd-sysv udev fdisk e2fsprogs dosfstools"
packages="$packages grub-efi-amd64 grub-efi-amd64-signed shim-signed efibootmgr"
unshare --mount mmdebstrap --mode=root --variant=apt --dpkgopt=force-unsafe-io --include="$packages" bookworm result -
rm -rf result/etc/hostname result/etc/apt/sources.list result/etc/apt/apt.conf.d/99* result/usr/share/doc result/usr/share/locale
: > result/etc/resolv.conf
