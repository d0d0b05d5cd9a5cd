<?xml version="1.0" encoding="UTF-8"?>
<root>
 <tabbed_widget name="Main Window" parent="main_window">
  <Tab tab_name="Loop" containers="1">
   <Container>
    <DockSplitter orientation="-" count="3" sizes="0.333;0.333;0.333">
     <DockArea name="Tracking">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/reference/value[0]" color="#1f77b4"/>
       <curve name="/truth/output[0]" color="#ff7f0e"/>
      </plot>
     </DockArea>
     <DockArea name="Gain">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/truth/gain[0]" color="#2ca02c"/>
       <curve name="/estimate/gain[0]" color="#ff7f0e"/>
       <curve name="/smoothed/gain[0]" color="#1f77b4"/>
       <curve name="/command/gain[0]" color="#d62728"/>
      </plot>
     </DockArea>
     <DockArea name="Command, rad">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/command/value[0]" color="#1f77b4"/>
       <curve name="/truth/surface[0]" color="#ff7f0e"/>
      </plot>
     </DockArea>
    </DockSplitter>
   </Container>
  </Tab>
  <Tab tab_name="Vehicle" containers="1">
   <Container>
    <DockSplitter orientation="-" count="4" sizes="0.25;0.25;0.25;0.25">
     <DockArea name="Pitch rate, rad/s">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/reference/value[0]" color="#1f77b4"/>
       <curve name="/measurement/values[0]" color="#ff7f0e"/>
      </plot>
     </DockArea>
     <DockArea name="Gain">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/smoothed/gain[0]" color="#1f77b4"/>
       <curve name="/smoothed/gain_sigma[0]" color="#ff7f0e"/>
       <curve name="/command/gain[0]" color="#d62728"/>
       <curve name="/finding/gain" color="#2ca02c"/>
      </plot>
     </DockArea>
     <DockArea name="Elevator: Regain's, and as flown">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/command/value[0]" color="#1f77b4"/>
       <curve name="/measurement/command[0]" color="#ff7f0e"/>
      </plot>
     </DockArea>
     <DockArea name="Delay, s">
      <plot mode="TimeSeries" style="Lines">
       <curve name="/authority/round_trip" color="#ff7f0e"/>
       <curve name="/authority/delay_margin" color="#1f77b4"/>
      </plot>
     </DockArea>
    </DockSplitter>
   </Container>
  </Tab>
  <currentTabIndex index="0"/>
 </tabbed_widget>
 <use_relative_time_offset enabled="1"/>
 <streaming_buffer_size value="60"/>
 <previouslyLoaded_Streamer name="ROS2 Topic Subscriber"/>
</root>
