#!/bin/sh
# Runs in Debian's installer once that has its network, in place of the step that would download the rest of it.
exec > /dev/ttyS0 2>&1
set -eux
trap 'echo "the installation has failed"' EXIT
for module in /more-modules/*; do insmod "$module" || true; done
until [ -b /dev/sr0 ] && [ -b /dev/sda ]; do sleep 1; done
mkdir -p /cdrom /target
mount -t iso9660 -o ro /dev/sr0 /cdrom
mount -t efivarfs none /sys/firmware/efi/efivars
within() {
  root=$1
  for path in dev proc sys sys/firmware/efi/efivars; do mount -o bind "/$path" "$root/$path"; done
  chroot "$root" sh -eux
  for path in sys/firmware/efi/efivars sys proc dev; do umount "$root/$path"; done
}

within /cdrom/system <<'END'
printf 'label: gpt\n,64M,uefi\n,,linux\n' | sfdisk /dev/sda
until [ -b /dev/sda2 ]; do sleep 1; done
mkfs.vfat /dev/sda1
mkfs.ext4 -q -L root /dev/sda2
END
mount -t ext4 /dev/sda2 /target
cp -a /cdrom/system/. /target/
mkdir /target/boot/efi
mount -t vfat /dev/sda1 /target/boot/efi
hostname > /target/etc/hostname
within /target <<'END'
echo 'LABEL=root / ext4 defaults 0 1' > /etc/fstab
echo 'GRUB_TIMEOUT=0 GRUB_CMDLINE_LINUX="root=LABEL=root console=ttyS0 no_timer_check mitigations=off cryptomgr.notests"' > /etc/default/grub.d/serial.cfg
grub-install
update-grub
END
mount -o remount,ro /target/boot/efi
mount -o remount,ro /target
poweroff -f
