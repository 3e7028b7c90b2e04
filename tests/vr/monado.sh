#!/bin/bash
# Run the headset tests against Monado's simulated headset, on a Debian machine that has no OpenXR runtime.
#
#     sudo tests/vr/monado.sh ROOT PYTHON
#
# ROOT is a folder for a Debian 13 tree (1.2 GB, built once). PYTHON has gaitloop[headset] and pytest.
# Everything runs in namespaces of its own, with no network, and ends with the script.
set -euo pipefail
[ $# -eq 2 ] || { sed -n '2,7s/^# \?//p' "$0"; exit 2; }
root=$(realpath -m "$1")
python=$(realpath -s "$(command -v "$2")")
checkout=$(realpath "$(dirname "$0")/../..")

if [ ! -e "$root/ready" ]; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    debootstrap --variant=minbase trixie "$root" "$mirror"
    chroot "$root" apt-get install -y --no-install-recommends monado-service libopenxr1-monado \
        libopenxr-loader1 mesa-vulkan-drivers libgl1 libegl1 libgl1-mesa-dri xvfb xauth xdotool
    touch "$root/ready"
fi

session() {
    export XDG_RUNTIME_DIR=$(mktemp -d) SIMULATED_ENABLE=1 XRT_NO_STDIN=1 XRT_COMPOSITOR_NULL=1
    export VK_DRIVER_FILES=$(ls /usr/share/vulkan/icd.d/lvp_icd*.json)
    export XR_RUNTIME_JSON=/usr/share/openxr/1/openxr_monado.json GAITLOOP_TEST_HEADSET=1
    # Without this the service takes real-time priority, and starves a small machine.
    setpriv --bounding-set=-sys_nice monado-service >/tmp/monado.log 2>&1 &
    for _ in $(seq 100); do [ -S "$XDG_RUNTIME_DIR/monado_comp_ipc" ] || sleep 0.2; done
    cd "$2" && xvfb-run -a "$1" -B -m pytest -p no:cacheprovider -s tests/vr/test_headset.py
}

enter() {
    for folder in "$3" $("$2" -c 'import sys; print(*{sys.prefix, sys.base_prefix} - {"/usr"})'); do
        mkdir -p "$1$folder" && mount --bind -o ro "$folder" "$1$folder"
    done
    mount --rbind /dev "$1/dev"
    mount -t proc proc "$1/proc"
    mount -t sysfs sysfs "$1/sys"
    chroot "$1" bash -c 'session "$@"' - "$2" "$3"
}

export -f session enter
unshare --mount --net --pid --fork --kill-child bash -ec 'enter "$@"' - "$root" "$python" "$checkout"
