<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-strz">
    <comment>strz compressed data</comment>
    <generic-icon name="package-x-generic"/>
    <magic priority="50">
      <match type="string" offset="0" value="\x93STZ"/>
    </magic>
    <glob pattern="*.strz"/>
  </mime-type>
</mime-info>
