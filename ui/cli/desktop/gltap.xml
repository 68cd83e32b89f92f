<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-gltap">
    <comment>gltap trace</comment>
    <icon name="gltap"/>
    <glob pattern="*.gltap"/>
    <magic>
      <match type="string" offset="0" value="\x89GLTAP\r\n"/>
    </magic>
  </mime-type>
</mime-info>
