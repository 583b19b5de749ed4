<robot name="neighbour">
  <link name="base"/>
  <link name="hand"/>
  <link name="finger"/>
  <joint name="turn" type="continuous">
    <parent link="base"/>
    <child link="hand"/>
    <axis xyz="0 0 1"/>
  </joint>
  <joint name="pinch" type="continuous">
    <parent link="hand"/>
    <child link="finger"/>
    <origin xyz="0.2 0 0"/>
  </joint>
</robot>
